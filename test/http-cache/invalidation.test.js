import assert from "node:assert/strict";
import { it } from "node:test";
import { onEachTransport, sharedServer } from "../support/server.js";
import { FRESH, ON_DISK, STALE, startOrigin, twice } from "./support.js";

const origin = await startOrigin();

onEachTransport("a response that was asked for before an invalidation", (options) => {
  const server = sharedServer({ ...options, config: `${ON_DISK}${origin.pass}` });

  /** A GET whose upstream does `begin` at once, and `end` only when a POST to the same URL has been answered. */
  async function overtaken(route, begin, end) {
    const arrived = new Promise((resolve) => {
      route.reply = (_, response) => {
        begin(response);
        resolve(response);
        return false;
      };
    });
    const slow = server.get(route.path);
    const held = await arrived;
    route.reply = (_, response) => response.writeHead(200, FRESH).end("new");
    await server.request(route.path, { method: "POST" });
    end(held);
    return (await slow).text;
  }

  const answerLate = (route) =>
    overtaken(
      route,
      () => {},
      (response) => response.writeHead(200, FRESH).end("old"),
    );

  it("goes to its own client, and is not stored", async () => {
    const route = origin.route(FRESH);
    assert.equal(await answerLate(route), "old");
    assert.equal(await twice(server, route.path), "new new");
    assert.equal(route.requests.length, 3);
  });

  it("is not stored when the listener knows both requests' routes", async () => {
    const route = origin.route((_, response) => response.writeHead(200, { "Cache-Control": "no-store" }).end("-"));
    for (let round = 0; round < 5; round++) await server.get(route.path);
    route.reply = (_, response) => response.writeHead(200, FRESH).end("new");
    for (let round = 0; round < 5; round++) await server.request(route.path, { method: "POST" });
    assert.equal(await answerLate(route), "old");
    assert.equal(await twice(server, route.path), "new new");
  });

  it("is not stored if its content was still coming", async () => {
    const route = origin.route(FRESH);
    const start = "x".repeat(50_000);
    const text = await overtaken(
      route,
      (response) => response.writeHead(200, FRESH).write(start),
      (response) => response.end("old"),
    );
    assert.equal(text, `${start}old`);
    assert.equal(await twice(server, route.path), "new new");
  });

  it("does not bring back what it has revalidated", async () => {
    const route = origin.route(STALE);
    await server.get(route.path);
    const text = await overtaken(
      route,
      () => {},
      (response) => response.writeHead(304, { ...STALE, ...FRESH }).end(),
    );
    assert.equal(text, "1");
    assert.equal(await twice(server, route.path), "new new");
  });
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { closeOf, echo, echoed, nextHeld, startBackend } from "../support/backends.js";
import { sharedServer } from "../support/server.js";
import { CHUNKED, chunks, exchange, get, post } from "../support/wire.js";

let staleArrivals = 0;
const backend = await startBackend({
  held() {},
  garbage: ({ socket }) => socket.end("this is not HTTP\r\n\r\n"),
  warm(request, response) {
    request.socket.isWarm = true;
    echo(request, response);
  },
  stale(request, response) {
    staleArrivals++;
    if (request.socket.isWarm) request.resume().on("end", () => request.socket.destroy());
    else echo(request, response);
  },
});

describe("faults of an upstream or a client", () => {
  const server = sharedServer({
    tuning: "StartServers 1\nServerLimit 1\nWorkerThreads 1\nThreadsPerChild 2\nMaxRequestWorkers 2",
    config: `ProxyPass /down/ unix:\${ROOT}/absent.sock|http://app/ retry=0
      ProxyPass /impatient/ ${backend.url}/impatient/ timeout=300ms
      ProxyPass / ${backend.url}/
      LimitRequestBody 100000`,
  });

  /** Has the upstream begin a response, and waits until the client has its start. */
  async function begun(request, start) {
    const connection = await server.connect();
    connection.send(request);
    const { socket } = await nextHeld(backend);
    socket.write(`HTTP/1.1 200 OK\r\n${start}`);
    await connection.receive(/part/);
    return { connection, socket };
  }

  it("gives 503, 504 and 502, and names the upstream", async () => {
    const statuses = await Promise.all(["/down/", "/impatient/held", "/garbage"].map((path) => server.status(path)));
    assert.deepEqual(statuses, [503, 504, 502]);
    await server.logged(/absent\.sock failed for \/down\//);
    await server.logged(new RegExp(`${backend.port} failed for /impatient/held: it was silent`));
    await server.logged(new RegExp(`${backend.port} failed for /garbage`));
  });

  for (const [kind, start, end] of [
    ["sized", "Content-Length: 100\r\n\r\npart", "end"],
    ["chunked", `${CHUNKED}\r\n\r\n4\r\npart\r\n`, "end"],
    ["unframed", "\r\npart", "resetAndDestroy"],
  ]) {
    it(`does not complete a ${kind} response that is cut short`, async () => {
      const { connection, socket } = await begun(get(`/${kind}/held`), start);
      socket[end]();
      assert.match(await connection.closed, /part(\r\n)?$/);
      await server.logged(new RegExp(`cut /${kind}/held short`));
    });
  }

  it("ends a response that stalls", async () => {
    const { connection } = await begun(get("/impatient/held"), `${CHUNKED}\r\n\r\n4\r\npart\r\n`);
    assert.match(await connection.closed, /part\r\n$/);
  });

  for (const [method, body, status, arrivals] of [
    ["GET", undefined, 200, 2],
    ["PUT", "abc", 200, 2],
    ["POST", "abc", 502, 1],
    ["POST", undefined, 502, 1],
  ]) {
    it(`sends ${method} ${body ? "with" : "without"} a body ${arrivals} time(s) if a connection is stale`, async () => {
      await echoed(server, "/warm", { method });
      staleArrivals = 0;
      const response = await server.request("/stale", { method, body });
      assert.deepEqual([response.status, staleArrivals], [status, arrivals]);
      if (status === 200) assert.equal(JSON.parse(response.text).body, body ?? "");
    });
  }

  it("cancels the request of a client that leaves before the response", async () => {
    const connection = await server.connect();
    connection.send(get("/held"));
    const { socket } = await nextHeld(backend);
    connection.socket.resetAndDestroy();
    await closeOf(socket);
    assert.equal(await server.status("/x"), 200);
  });

  it("cancels the request of a client that leaves during the response", async () => {
    const { connection, socket } = await begun(get("/held"), "Content-Length: 100\r\n\r\npart");
    connection.socket.resetAndDestroy();
    await closeOf(socket);
    assert.equal(await server.status("/x"), 200);
  });

  it("holds no slot while it waits", async () => {
    const [statuses, held] = [[], []];
    for (let count = 0; count < 5; count++) {
      statuses.push(server.status("/held"));
      held.push(await nextHeld(backend));
    }
    for (const response of held) response.end();
    assert.deepEqual(await Promise.all(statuses), Array(5).fill(200));
  });

  it("refuses a chunked body that is too large or malformed", async () => {
    const large = chunks("x".repeat(60_000), "x".repeat(60_000));
    assert.match(await exchange(server, post("/x", CHUNKED) + large), /^HTTP\/1.1 413/);
    assert.match(await exchange(server, `${post("/x", CHUNKED)}zz\r\n`), /^HTTP\/1.1 400/);
  });
});

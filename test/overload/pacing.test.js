import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Pacer } from "#src/transport/pacer.js";
import { startServer } from "../support/server.js";
import { get } from "../support/wire.js";

/** The pause that follows a turn, after 10 ms of this load. */
function pauseAfter(pacer, { events, clients, open = clients }, nowMs = 10) {
  const sockets = Array.from({ length: clients }, () => ({ pacedWindow: -1 }));
  for (let event = 0; event < events; event++) pacer.count(sockets[event % clients]);
  return pacer.onTurn(nowMs, events, open) / 1000;
}

describe("BatchWindow", () => {
  for (const [load, pauseMs, name] of [
    [{ events: 1000, clients: 100 }, 0.1, "is the pause under heavy load from many clients"],
    [{ events: 1000, clients: 20 }, 0.05, "shrinks so that only a quarter of the clients wait"],
    [{ events: 1000, clients: 8 }, 0, "gives no pause to a few fast clients"],
    [{ events: 1000, clients: 100, open: 4 }, 0, "gives none to a few clients that keep reconnecting"],
    [{ events: 200, clients: 200 }, 0, "gives none under light load"],
  ]) {
    it(name, () => assert.equal(pauseAfter(new Pacer(0.1), load), pauseMs));
  }

  it("gives none if it is 0", () => assert.equal(pauseAfter(new Pacer(0), { events: 1000, clients: 100 }), 0));

  it("lasts while the load does", () => {
    const pacer = new Pacer(0.1);
    pauseAfter(pacer, { events: 1000, clients: 100 });
    assert.equal(pacer.onTurn(10.2, 20, 100), 100);
    assert.equal(pauseAfter(pacer, { events: 1, clients: 1 }, 500), 0);
  });

  it("answers every client while it pauses", async (t) => {
    const server = await startServer(t, { config: "BatchWindow 10000", files: { "htdocs/a.txt": "hello" } });
    const ask = async () => {
      const connection = await server.connect();
      let answers = 0;
      for (let round = 0; round < 20; round++) {
        connection.received = "";
        connection.send(get("/a.txt"));
        if ((await connection.receive(/hello$/)).startsWith("HTTP/1.1 200")) answers++;
      }
      connection.socket.destroy();
      return answers;
    };
    assert.deepEqual(await Promise.all(Array.from({ length: 40 }, ask)), Array(40).fill(20));
  });
});

import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { describe, it } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Channel } from "#src/mpm/channel.js";
import { until } from "../support/wait.js";

const MESSAGES = [{ type: "first" }, new Map([["bytes", new Uint8Array(300).fill(7)]]), "", { type: "last" }];

async function socketPair(t) {
  const server = net.createServer({ noDelay: true }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const near = net.connect({ port: server.address().port, host: "127.0.0.1", noDelay: true });
  const [far] = await once(server, "connection");
  server.close();
  t.after(() => [near, far].map((socket) => socket.destroy()));
  return [near, far];
}

async function wireBytes(t) {
  const [near, far] = await socketPair(t);
  const channel = new Channel(near, () => {});
  for (const message of MESSAGES) await channel.send(message);
  near.end();
  return Buffer.concat(await far.toArray());
}

describe("the channel to a child", () => {
  for (const step of [1, 3, 50, 10_000]) {
    it(`delivers whole messages in order, from pieces of ${step} bytes`, async (t) => {
      const bytes = await wireBytes(t);
      const [near, far] = await socketPair(t);
      const received = [];
      new Channel(far, (message) => received.push(message));
      for (let at = 0; at < bytes.length; at += step) {
        near.write(bytes.subarray(at, at + step));
        await nextTurn();
      }
      await until(() => received.length === MESSAGES.length);
      assert.deepEqual(received, MESSAGES);
    });
  }

  it("does not keep a sender waiting once the other end has gone", async (t) => {
    const [near, far] = await socketPair(t);
    const channel = new Channel(near, () => {});
    far.destroy();
    await once(near, "close");
    assert.equal(await channel.send({ type: "late" }), undefined);
  });
});

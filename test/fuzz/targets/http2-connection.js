import assert from "node:assert/strict";
import fc from "fast-check";
import { orderly, unruly } from "../http2/conversations.js";
import { contentOf, FakeListener } from "../http2/fake-listener.js";
import { Referee } from "../http2/referee.js";
import { DATA, GOAWAY, windowUpdate } from "../http2/wire.js";
import { bytesOf, readSizes, split, usually } from "../inputs.js";

/** Enough to let out every response with the smallest grant. */
const MAX_ROUNDS = 500;
/** Longer than any timeout. */
const AGE_MS = 61_000;

const routine = fc.constantFrom("nothing", "work", "work", "congestion", "drain");
/** A number is so many milliseconds passing. One event follows each read, in turn and again. */
const eventsOf = (event) => fc.array(event, { minLength: 1, maxLength: 12 });
const anyEvent = usually(
  usually(routine, fc.constantFrom(300, 1500)),
  fc.constantFrom("shutdown", "end", 6000, AGE_MS),
);
const reads = fc.oneof(readSizes, fc.array(fc.integer({ min: 20, max: 2000 }), { minLength: 1, maxLength: 4 }));

function connect(isInstant) {
  const referee = new Referee();
  const listener = new FakeListener((text) => referee.fromServer(text), isInstant);
  const send = (piece) => {
    referee.fromClient(piece.toString("latin1"));
    listener.receive(piece);
  };
  return { referee, listener, send };
}

async function converse(text, sizes, events) {
  const { referee, listener, send } = connect(false);
  for (const [at, piece] of split(bytesOf(text), sizes).entries()) {
    send(piece);
    await listener.happen(events[at % events.length]);
    if (listener.isClosed) break;
  }
  return { referee, listener, send };
}

/** What follows GOAWAY depends on whether more had come by the end of that read. */
function instantAnswers(pieces) {
  const { referee, send } = connect(true);
  for (const piece of pieces) send(piece);
  const { frames } = referee;
  return frames.slice(0, frames.findIndex(({ type }) => type === GOAWAY) + 1 || undefined);
}

export const properties = {
  "a client that keeps the rules gets every response whole, within its windows": fc.asyncProperty(
    orderly,
    reads,
    eventsOf(routine),
    fc.integer({ min: 3000, max: 100_000 }),
    async ({ requests, text }, sizes, events, grantBytes) => {
      const { referee, listener, send } = await converse(text, sizes, events);
      const unfinished = () => [...referee.streams].flatMap(([id, { hasEnded }]) => (hasEnded ? [] : id));
      for (let round = 0; round < MAX_ROUNDS && unfinished().length > 0; round++) {
        send(bytesOf([0, ...unfinished()].map((id) => windowUpdate(id, grantBytes)).join("")));
        for (const event of ["drain", "work"]) await listener.happen(event);
      }
      for (const [at, { path, content }] of requests.entries()) {
        const stream = referee.streams.get(2 * at + 1);
        assert.deepEqual([stream.status, stream.hasEnded, stream.resetCode ?? 0], [200, true, 0], path);
        assert.ok(stream.content === (path === "/echo" ? content : contentOf(Number(path.split("/")[2]))), path);
      }
      assert.deepEqual([listener.openSources, listener.connection.activeRequests, listener.hasEnded], [0, [], false]);
    },
  ),

  "whatever a client says, the server keeps the rules, and lets go of everything once it falls silent":
    fc.asyncProperty(unruly, reads, eventsOf(anyEvent), async (text, sizes, events) => {
      const { referee, listener } = await converse(text, sizes, events);
      // A frame takes at least nine bytes, and earns at most a few in answer, besides content.
      assert.ok(referee.frames.filter(({ type }) => type !== DATA).length <= 4 + text.length / 3);
      for (let round = 0; round < 50 && !listener.isClosed; round++) {
        for (const event of ["drain", "work", "work", "work", AGE_MS]) await listener.happen(event);
      }
      for (let round = 0; round < 1000 && (round === 0 || listener.orphans > 0); round++) await listener.happen("work");
      assert.equal(listener.orphans, 0);
      assert.deepEqual([listener.closings, listener.openSources, listener.connection.activeRequests], [1, 0, []]);
    }),

  "the answers are the same under any split": fc.property(unruly, reads, (text, sizes) => {
    const bytes = bytesOf(text);
    const [apart, together] = [instantAnswers(split(bytes, sizes)), instantAnswers([bytes])];
    // Which allowance pays for a reset depends on whether it came in the same read as its request. So does where a flood is cut off.
    const isCutOff = (frames) => frames.at(-1)?.type === 7 && frames.at(-1).payload.endsWith("\x0b");
    const length = Math.min(...[apart, together].filter(isCutOff).map((frames) => frames.length - 1));
    assert.deepEqual(apart.slice(0, length), together.slice(0, length));
  }),
};

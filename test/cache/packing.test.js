import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { pack, packJobs, unpack, unpackJobs } from "#src/mpm/workers/packing.js";

/** No two fields of one type are equal in both plans, so a swap shows. */
const FULL = {
  errand: undefined,
  relaysContent: true,
  certificateDemand: { mode: "optional", depth: 2, bufferBytes: 77 },
  server: 3,
  status: 206,
  reason: "R\xe9ason",
  fields: "Date: \x000\0\r\n",
  earlyHints: "Link: </a>\r\n",
  validators: { etags: ['"a"'], modifiedSecond: 0 },
  ranges: { maxRanges: 4, maxOverlaps: 5, maxReversals: 6, header: "bytes=0-1" },
  maxBodyBytes: Number.MAX_SAFE_INTEGER,
  closes: false,
  isPinned: false,
  client: "192.0.2.1",
  messages: [{ level: "warn", module: "core", text: "text" }],
  logs: [{ target: "log", template: "[]" }],
};
const BARE = {
  ...FULL,
  ...Object.fromEntries(["earlyHints", "validators", "ranges", "client"].map((name) => [name, undefined])),
  closes: true,
};
const bytes = (length, key) => ({ kind: "bytes", bytes: new Uint8Array(length).fill(length % 251), key });

describe("packing for another thread", () => {
  it("keeps every field of a plan, and gives each its own body", () => {
    const file = { kind: "file", fd: 9, size: 10, delivery: "mmap", key: "file" };
    const stream = { kind: "stream", size: 7 };
    const bodies = [bytes(5, "key"), bytes(32_769), file, bytes(0), bytes(32_768), stream, bytes(40_000), bytes(3)];
    const recording = { reads: [{ input: "method", value: "GET" }], facts: [], validUntilMs: 8 };
    const outcomes = bodies.flatMap((body, id) => [
      { id, plan: { ...FULL, body }, recording },
      { id, plan: { ...BARE, body }, recording: undefined },
    ]);
    const progress = { outcomes, waiting: [{ id: 20, keepsSlot: true }] };
    assert.deepEqual(unpack(structuredClone(pack(progress))), progress);
  });

  it("keeps every field of a job", () => {
    const peer = {
      clientAddress: "192.0.2.1",
      clientPort: 2,
      localAddress: "192.0.2.3",
      localPort: 4,
      tls: undefined,
      balancerAddress: "192.0.2.5",
    };
    const job = { id: 1, text: "GET /\xff", spans: [5, 6], peer, refusal: 400, skipsPhases: true, isStalled: false };
    const jobs = [
      { ...job, seeksFamily: true, fetched: undefined, fetchedContent: undefined },
      {
        ...job,
        seeksFamily: false,
        peer: { ...peer, tls: { state: "on" } },
        fetched: { errand: "{}" },
        fetchedContent: "",
      },
    ];
    assert.deepEqual(unpackJobs(packJobs(jobs)), jobs);
  });
});

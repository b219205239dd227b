/** A module for servers under test. It marks each run of the phases, and has handlers that stream or report. */
import { createHash } from "node:crypto";

const PIECE = Buffer.alloc(64 * 1024, "x");
const state = { pid: process.pid, producedBytes: 0, openStreams: 0 };
let runs = 0;

const bytes = (text) => ({ kind: "bytes", bytes: Buffer.from(text) });
const stream = (segments, size) => ({ kind: "stream", segments, size });

async function* pieces(count) {
  state.openStreams++;
  try {
    for (let i = 0; i < count; i++) {
      state.producedBytes += PIECE.length;
      yield PIECE;
    }
  } finally {
    state.openStreams--;
  }
}

async function* words(failure) {
  for (const word of ["one ", "", "two"]) yield Buffer.from(word);
  if (failure) throw new Error(failure);
}

const UNCACHED = {
  state: () => bytes(JSON.stringify(state)),
  cache: async (request) => bytes(JSON.stringify((await request.scoreboard()).children[0].report.cache)),
  echo: (request) => stream(request.readBody()),
  pieces: (request) => stream(pieces(Number(request.query))),
  words: (request) => stream(words(), request.query && Number(request.query)),
  failing: (request) => stream(words("the source broke"), request.query && Number(request.query)),
  async digest(request) {
    const hash = createHash("sha1");
    for await (const piece of request.readBody()) hash.update(piece);
    return bytes(hash.digest("hex"));
  },
};

export default {
  name: "probe",
  cacheable: true,
  order: { handler: -20 },
  postRead(request) {
    // Deliberately unrecorded: two answers have the same number only if they come from one plan.
    request.errorHeadersOut.set("X-Run", String(++runs));
  },
  async handler(request) {
    const name = /^\/probe\/(\w+)$/.exec(request.uri)?.[1];
    if (name === undefined) return undefined;
    if (name === "flavour") request.body = bytes(request.headersIn.get("X-Flavour") ?? "plain");
    else {
      request.inputs.forbidCaching("it is a probe");
      request.body = await UNCACHED[name](request);
    }
    return 0;
  },
};

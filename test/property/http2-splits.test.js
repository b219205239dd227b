import assert from "node:assert/strict";
import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { Duplex } from "node:stream";
import { it } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { anyBytes, readSizes, split, usually } from "../fuzz/inputs.js";
import { ask, openSession } from "../support/http2.js";
import { withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { runs } from "./generators.js";

const { PADDING_STRATEGY_NONE, PADDING_STRATEGY_ALIGNED, PADDING_STRATEGY_MAX } = http2.constants;
const NAMES = ["x-a", "x-b", "x-0123456789!#$%&'*+.^_`|~", "accept-language", "referer", "user-agent"];
/** Tiny pieces only at the start of each write, which keeps a large body quick. */
const MAX_PIECES = 24;

const contentOf = (size) => Buffer.alloc(size, Buffer.from(Array.from({ length: 251 }, (_, at) => at)));
const FILE_SIZES = [0, 1, 16_384, 16_385, 70_000, 300_000];
const files = Object.fromEntries(FILE_SIZES.map((size) => [`htdocs/${size}`, contentOf(size)]));

/** Every field comes back, so that each side decodes what the other has encoded. */
const config = `LimitRequestFieldSize 30000
H2WindowSize 20000
Header always echo "^(x-|accept-language|referer|user-agent)"`;

/** Both encoders use Huffman's code only where it is shorter, so the rare bytes come amid common ones. */
const value = fc
  .tuple(
    anyBytes(6).map((text) => text.replace(/[\0-\x08\n-\x1f\x7f]/g, "\t")),
    usually(fc.constantFrom(1, 40, 40, 130), fc.constantFrom(1500, 5000, 28_000)),
  )
  .map(([rare, length]) => `a${rare}${"e".repeat(length)}`);
const headers = fc
  .uniqueArray(fc.tuple(fc.constantFrom(...NAMES), usually(value, fc.constant("again"))), {
    selector: ([name]) => name,
    maxLength: 3,
  })
  .map(Object.fromEntries);

const exchange = fc.record({ headers, size: fc.constantFrom(...FILE_SIZES), isUpload: fc.boolean() });
const options = fc.record({
  paddingStrategy: fc.constantFrom(PADDING_STRATEGY_NONE, PADDING_STRATEGY_ALIGNED, PADDING_STRATEGY_MAX),
  maxDeflateDynamicTableSize: fc.constantFrom(0, 100, 4096),
  maxSendHeaderBlockLength: fc.constant(1 << 20),
  settings: fc.record({
    headerTableSize: fc.constantFrom(0, 100, 4096, 65_536),
    initialWindowSize: fc.constantFrom(5000, 16_384, 65_535, 1 << 20),
    maxFrameSize: fc.constantFrom(16_384, 1 << 20),
    maxHeaderListSize: fc.constant(1 << 20),
  }),
});

/** A turn of the loop between pieces makes separate reads likely; the property holds either way. */
async function passOn(bytes, sizes, write) {
  const first = split(bytes.subarray(0, 2000), sizes).slice(0, MAX_PIECES);
  const rest = bytes.subarray(Buffer.concat(first).length);
  for (const piece of rest.length > 0 ? [...first, rest] : first) {
    write(piece);
    await nextTurn();
  }
}

/** A connection to the server that cuts the bytes anew in both directions. */
async function relay(port, sizes) {
  const socket = net.connect({ port, host: "127.0.0.1", noDelay: true });
  await once(socket, "connect");
  const near = new Duplex({
    read() {},
    write: (bytes, _, done) => passOn(bytes, sizes, (piece) => socket.write(piece)).then(() => done()),
    destroy: (error, done) => done(socket.destroy() && error),
  });
  const forward = async () => {
    for await (const bytes of socket) await passOn(bytes, sizes, (piece) => near.push(piece));
    near.push(null);
  };
  forward().catch((error) => near.destroy(error));
  return near;
}

async function check(session, { headers, size, isUpload }) {
  const content = contentOf(size);
  const response = await (isUpload
    ? ask(session, "/probe/echo", { method: "POST", headers, body: content })
    : ask(session, `/${size}`, { headers }));
  assert.equal(response.status, 200);
  for (const name of NAMES) assert.equal(response.headers[name], headers[name], name);
  assert.ok(response.body.equals(content), `${response.body.length} bytes came, which differ from the ${size}`);
}

onEachTransport("HTTP/2 with Node's client", (transport) => {
  const server = sharedServer(withProbe({ ...transport, protocol: "h2c", files, config }));

  async function converse(settings, sizes, exchanges, laterTableSize) {
    const connection = await relay(server.port, sizes);
    const session = openSession(`http://127.0.0.1:${server.port}`, { ...settings, createConnection: () => connection });
    try {
      await once(session, "localSettings");
      await Promise.all(exchanges.map((each) => check(session, each)));
      // The second time, the client refers to its table, and the server to its cache.
      session.settings({ headerTableSize: laterTableSize });
      await Promise.all(exchanges.map((each) => check(session, each)));
    } finally {
      session.destroy();
    }
  }

  it("carries fields and content unchanged, under any settings and any split of the bytes", async () => {
    const exchanges = fc.array(exchange, { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(options, readSizes, exchanges, fc.constantFrom(0, 200, 4096), converse);
    await fc.assert(property, { ...runs(20), timeout: 20_000, endOnFailure: true });
  });

  it("agrees on the Huffman code of every byte that a field may hold", async () => {
    const allowed = contentOf(251)
      .toString("latin1")
      .concat("\xfb\xfc\xfd\xfe\xff")
      .replace(/[\0-\x08\n-\x1f\x7f]/g, "");
    const headers = { "x-a": `a${allowed}${"e".repeat(4000)}` };
    await converse({}, [7], [{ headers, size: 1, isUpload: false }], 4096);
  });
});

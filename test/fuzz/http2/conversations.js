/** What clients say: one that keeps the rules, and one that does not. */
import fc from "fast-check";
import { frame } from "../../http2/frames.js";
import { anyBytes, mutated, uint, usually } from "../inputs.js";
import { BlockWriter, styles } from "./header-blocks.js";
import * as wire from "./wire.js";

const MAX_REPEATED_BYTES = 80_000;

const padding = fc.option(fc.nat(20), { freq: 2 });
const framing = fc.record({
  padding,
  hasPriority: fc.boolean(),
  fragmentBytes: fc.constantFrom(16_000, 16_000, 30, 7),
});
const size = fc.oneof(fc.nat(50), fc.constantFrom(16_384, 16_385, 65_535, 65_536, 99_999));
const target = fc.oneof(
  fc.constant("/echo"),
  fc.tuple(fc.constantFrom("cached", "made", "streamed"), size).map((parts) => `/${parts.join("/")}`),
);
const HARMLESS = [
  ["cookie", "a=1"],
  ["priority", "u=1"],
  ["priority", "u=5, i"],
  ["te", "trailers"],
  ["expect", "100-continue"],
  ["x-empty", ""],
];
const HARMFUL = [
  ...["0", "3", "x", "9".repeat(20)].map((value) => ["content-length", value]),
  ...[":method", ":path", ":status", ":protocol", "connection", "te", "host", "Upper", ""].map((name) => [name, "a"]),
  ["x-lines", "a\r\nb: c"],
  ["x-long", "x".repeat(250)],
];
const window = fc.constantFrom(0, 1, 10, 16_384, 65_535, 2 ** 31 - 1);

const fieldsOf = (method, path, more) => [
  [":method", method],
  [":scheme", "https"],
  [":authority", "a"],
  [":path", path],
  ...more,
];

const request = fc.record({
  path: target,
  more: fc.subarray(HARMLESS),
  pieces: fc.array(fc.tuple(anyBytes(30), padding), { maxLength: 3 }),
  ending: fc.constantFrom("data", "trailers", "length"),
  framing,
});

function requestText(writer, id, { path, more, pieces, ending, framing }) {
  const length = ["content-length", String(pieces.map(([text]) => text).join("").length)];
  const fields = fieldsOf(pieces.length > 0 ? "POST" : "GET", path, ending === "length" ? [...more, length] : more);
  const head = wire.headerFrames(id, writer.block(fields), pieces.length === 0, framing);
  const data = pieces.map(([text, padding], at) =>
    wire.padded(wire.DATA, Number(at === pieces.length - 1 && ending !== "trailers"), id, text, padding),
  );
  const hasTrailers = pieces.length > 0 && ending === "trailers";
  return (
    head + data.join("") + (hasTrailers ? wire.headerFrames(id, writer.block([["x-sum", "1"]]), true, framing) : "")
  );
}

/** The stream of `requests[n]` is 2n + 1. */
export const orderly = fc
  .tuple(fc.array(request, { minLength: 1, maxLength: 6 }), styles, fc.constantFrom(0, 1, 16_384, 65_535, 2 ** 20))
  .map(([requests, manner, windowBytes]) => {
    const writer = new BlockWriter(manner);
    const opening = wire.MAGIC + wire.settings([[wire.INITIAL_WINDOW_SIZE, windowBytes]]);
    return {
      requests: requests.map(({ path, pieces }) => ({ path, content: pieces.map(([text]) => text).join("") })),
      text: opening + requests.map((each, at) => requestText(writer, 2 * at + 1, each)).join(""),
    };
  });

/** Each act is a function of the client's state, so that most of them concern a stream that it has opened. */
const stream = usually(
  fc.nat(2).map((age) => (client) => Math.max(1, client.lastId - 2 * age)),
  fc.oneof(
    fc.constantFrom(0, 2, 101, 2 ** 31 - 1).map((id) => () => id),
    fc.constant(({ lastId }) => lastId + 2),
  ),
);
const on = (parts, write) =>
  fc.tuple(stream, ...parts).map(
    ([idOf, ...values]) =>
      (client) =>
        write(idOf(client), ...values, client),
  );

const opening = fc
  .tuple(
    usually(fc.constantFrom("GET", "POST", "HEAD"), fc.constantFrom("CONNECT", "OPTIONS", "G T")),
    usually(target, fc.constantFrom("", "*", "/a b", "/a#b", "/a\r\nb", `/${"x".repeat(250)}`)),
    fc.array(usually(fc.constantFrom(...HARMLESS), fc.constantFrom(...HARMFUL, [":protocol", "websocket"])), {
      maxLength: 3,
    }),
    fc.boolean(),
    framing,
    fc.constantFrom(2, 2, 2, 4),
  )
  .map(([method, path, more, isLast, framing, step]) => (client) => {
    const upgrade = method === "CONNECT" && more.length !== 1 ? [[":protocol", "websocket"]] : [];
    client.lastId += step;
    return wire.headerFrames(
      client.lastId,
      client.writer.block(fieldsOf(method, path, [...upgrade, ...more])),
      isLast,
      framing,
    );
  });

const act = fc.oneof(
  { arbitrary: opening, weight: 6 },
  {
    arbitrary: on(
      [fc.nat(1), usually(anyBytes(5), fc.constant("x".repeat(9000))), padding],
      (id, flags, text, padding) => wire.padded(wire.DATA, flags, id, text, padding),
    ),
    weight: 4,
  },
  on(
    [
      fc.boolean(),
      fc.subarray([
        ["x-sum", "1"],
        [":path", "/"],
      ]),
      framing,
    ],
    (id, isLast, fields, framing, { writer }) => wire.headerFrames(id, writer.block(fields), isLast, framing),
  ),
  on([window], wire.windowUpdate),
  fc.constantFrom(1, 70_000).map((bytes) => () => wire.windowUpdate(0, bytes)),
  on([fc.nat(14)], (id, code) => frame(wire.RST_STREAM, 0, id, uint(code, 4))),
  on([fc.nat(7)], (id, parent) => frame(wire.PRIORITY, 0, id, `${uint(parent, 4)}\x0f`)),
  on([fc.constantFrom("u=0", "i", "u=9;x, i=?0", '"')], (id, text) =>
    frame(wire.PRIORITY_UPDATE, 0, 0, uint(id, 4) + text),
  ),
  fc.tuple(fc.constantFrom(1, 4, 4, 4, 5, 99), window).map((entry) => () => wire.settings([entry])),
  fc.constantFrom(
    ...[0, 1].map((flags) => () => frame(wire.PING, flags, 0, "12345678")),
    () => frame(wire.SETTINGS, 1, 0),
    () => frame(wire.GOAWAY, 0, 0, "\0".repeat(8)),
  ),
  on([fc.nat(20), fc.nat(255), anyBytes(9)], (id, type, flags, payload) => frame(type, flags, id, payload)),
);

/** Enough of one act to pass a limit, and at times to use up a ration. */
const repeated = fc
  .tuple(act, usually(usually(fc.constant(8), fc.constant(20)), fc.constant(1100)))
  .map(([write, count]) => (client) => {
    let text = "";
    for (let time = 0; time < count && text.length < MAX_REPEATED_BYTES; time++) text += write(client);
    return text;
  });

/** The frames are in order but for what they say, or else their bytes are changed too. */
const frames = fc
  .tuple(opening, fc.array(fc.oneof({ arbitrary: act, weight: 30 }, repeated), { maxLength: 25, size: "max" }), styles)
  .map(([first, acts, manner]) => {
    const client = { lastId: -1, writer: new BlockWriter(manner) };
    return [first, ...acts].map((write) => write(client)).join("");
  });
export const unruly = fc.oneof(frames, mutated(frames)).map((text) => wire.MAGIC + wire.settings([]) + text);

import assert from "node:assert/strict";
import fc from "fast-check";
import { AjpFraming } from "#src/http/framings/ajp.js";
import { FastCgiFraming } from "#src/http/framings/fastcgi.js";
import { ScgiFraming } from "#src/http/framings/scgi.js";
import { anyBytes, bytesOf, lend, mutated, readSizes, split, uint } from "../inputs.js";

const record = (type, text, padding = 0) =>
  `\x01${uint(type, 1)}\0\x01${uint(text.length, 2)}${uint(padding, 1)}\0${text}${"p".repeat(padding)}`;
const packet = (payload) => `AB${uint(payload.length, 2)}${payload}`;
const string = (text) => `${uint(text.length, 2)}${text}\0`;
const scriptHead = (status) => `Status: ${status} Own\r\nX-A: b\n\r\n`;

const PROTOCOLS = {
  FastCGI: {
    open: (sink) => new FastCgiFraming(sink, [], { trustsLength: true }, true),
    write: (status, pieces) =>
      [scriptHead(status), ...pieces].map((text, at) => record(6, text, at) + record(7, "note")).join("") +
      record(3, "\0".repeat(8)),
  },
  SCGI: {
    open: (sink) => new ScgiFraming(sink, [], { trustsLength: true }),
    write: (status, pieces) => scriptHead(status) + pieces.join(""),
  },
  AJP: {
    open: (sink) => new AjpFraming(sink, "GET", undefined, 8192),
    write: (status, pieces) =>
      packet(`\x04${uint(status, 2)}${string("Own")}\0\x01${string("X-A")}${string("b")}`) +
      pieces.map((text) => packet(`\x03${string(text)}`)).join("") +
      packet("\x05\x01"),
  },
};

/** Undefined unless the response is complete. */
function outcomeOf(open, text, sizes) {
  let content = "";
  const framing = open({
    write() {},
    writeText() {},
    logError() {},
    onContent: (piece) => (content += piece.toString("latin1")),
  });
  const isOver = () => framing.isComplete || framing.fault !== undefined;
  for (const piece of split(bytesOf(text), sizes))
    if (!isOver()) lend(piece, (bytes, start, end) => framing.read(bytes, start, end));
  if (!isOver()) framing.endInput();
  assert.notEqual(framing.isComplete, framing.fault !== undefined);
  return framing.isComplete ? { head: framing.head, content } : undefined;
}

const statuses = fc.integer({ min: 400, max: 999 });
const contents = fc.array(anyBytes(40), { maxLength: 4 });

export const properties = {};

for (const [name, { open, write }] of Object.entries(PROTOCOLS)) {
  properties[`${name} is read as it was written`] = fc.property(
    statuses,
    contents,
    readSizes,
    (status, pieces, sizes) => {
      const { head, content } = outcomeOf(open, write(status, pieces), sizes);
      assert.deepEqual([head.status, head.reason, head.values.at(-1), content], [status, "Own", "b", pieces.join("")]);
    },
  );

  const written = fc.tuple(statuses, contents).map(([status, pieces]) => write(status, pieces));
  const damaged = mutated(written, [
    "\r",
    "\n",
    "\0",
    "\xff\xff",
    "\xa0\x03",
    "Content-Length: 3\n",
    packet("\x06\0\x01"),
  ]);
  properties[`any bytes get one ${name} outcome however they come`] = fc.property(damaged, readSizes, (text, sizes) => {
    const outcome = outcomeOf(open, text, sizes);
    assert.deepEqual(outcome, outcomeOf(open, text, [text.length + 1]));
    if (outcome) assert.doesNotMatch([outcome.head.names, outcome.head.values].join(), /[\r\n\0]/);
  });
}

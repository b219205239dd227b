import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { HttpFraming } from "#src/http/framings/http.js";
import { CHUNKED, chunks } from "../support/wire.js";
import { runs } from "./generators.js";

const MAX_HEAD_BYTES = 100;
const OK = "HTTP/1.1 200 OK\r\n";
const RESPONSES = [
  `${OK}X-Empty:\r\nX-Padded: \t y \t\r\nContent-Length: 5\r\n\r\nhello`,
  `${OK}${CHUNKED}\r\n\r\n${chunks("ab", "\r\n0\r\n")}`,
  `${OK}${CHUNKED}\r\n\r\n3;x="y"\r\nabc\r\n0\r\nX-Sum: 1\r\n\r\n`,
  `${OK}X: a\r\n b\r\nY:\r\n\tc\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`,
  `${OK}Content-Length: 2\r\n${CHUNKED}\r\n\r\n${chunks("ab")}`,
  `${OK}X: ${"long".repeat(19)}\r\n\r\n`,
  "HTTP/1.1 200\nX: \xff\nContent-Length: 2\n\nhi",
  "HTTP/1.0 200 OK\r\n\r\nuntil the close",
  "HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nContent-Length: 2\r\n\r\nhi",
  "HTTP/1.1 100 Continue\r\n\r\n",
  "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n",
  "HTTP/1.1 204 No Content\r\n\r\n",
  "HTTP/1.1 304 Not Modified\r\nContent-Length: 2\r\n\r\nhi",
];

const position = fc.noBias(fc.nat(1000));
const oddText = fc.constantFrom("", " ", "\t", "\r", "\n", "\r\n", "\r\n ", "\0", ":", ";", "0", "a", "\x7f", "\xff");
const damage = (text, [at, removed, inserted]) =>
  text.slice(0, at % text.length) + inserted + text.slice((at % text.length) + removed);
const texts = fc
  .tuple(
    fc.array(fc.constantFrom(...RESPONSES), { minLength: 1, maxLength: 2 }),
    fc.array(fc.tuple(position, fc.nat(1), oddText), { maxLength: 2 }),
  )
  .map(([responses, edits]) => edits.reduce(damage, responses.join("")));

/** What comes of a text that is cut at these positions, and followed by a close. */
function outcomeOf(text, cuts, isToHead) {
  const bytes = Buffer.from(text, "latin1");
  let content = "";
  const interim = [];
  const sink = {
    onContent: (piece) => {
      content += piece.toString("latin1");
    },
    onInterim: (head) => interim.push(head),
  };
  const reader = new HttpFraming(sink, `${isToHead ? "HEAD" : "GET"} / HTTP/1.1\r\n`, MAX_HEAD_BYTES, false);
  const ends = [...new Set([...cuts.map((at) => 1 + (at % text.length)), text.length])].sort((a, b) => a - b);
  for (const [i, end] of ends.entries()) reader.read(bytes, ends[i - 1] ?? 0, end);
  if (!reader.isComplete && reader.fault === undefined) reader.endInput();
  const { head, trailers, isComplete, leavesConnectionClean } = reader;
  return { interim, head, content, trailers, isComplete, isReusable: isComplete && leavesConnectionClean };
}

it("a response reads the same however its bytes are split", () => {
  const property = fc.property(texts, fc.array(position, { maxLength: 6 }), fc.boolean(), (text, cuts, isToHead) => {
    const whole = outcomeOf(text, [], isToHead);
    assert.deepEqual(outcomeOf(text, cuts, isToHead), whole);
    assert.deepEqual(outcomeOf(text, [...Array(text.length).keys()], isToHead), whole);
  });
  fc.assert(property, runs(3000));
});

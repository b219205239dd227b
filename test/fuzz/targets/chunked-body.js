import assert from "node:assert/strict";
import fc from "fast-check";
import { BodyDecoder } from "#src/http/body-decoder.js";
import { CHUNKED } from "#src/http/request-head.js";
import { anyBytes, bytesOf, lend, mutated, readSizes, split, usually } from "../inputs.js";

const NEXT = "GET /next HTTP/1.1\r\n\r\n";

const content = fc.oneof(anyBytes(40, 1), fc.constantFrom("\r\n", "\n", "0\r\n\r\n"));
const zeros = usually(fc.constant(""), fc.constantFrom("0", "0".repeat(14), "0".repeat(40)));
const extension = usually(fc.constant(""), fc.constantFrom(" ", "\t;a", ";", ';a="b;c"', `;${"\xe9".repeat(40)}`));
const trailer = fc.constantFrom(
  ["X-Sum: 1", "X-Sum: 1\r\n"],
  ["X-Sum: 1\r\n\t2", "X-Sum: 1 2\r\n"],
  ["Content-Length: 5", ""],
  ["Transfer-Encoding: chunked", ""],
);

const body = fc
  .tuple(
    fc.array(fc.tuple(content, zeros, extension), { maxLength: 5 }),
    zeros,
    extension,
    fc.array(trailer, { maxLength: 3 }),
  )
  .map(([chunks, lastZeros, lastExtension, trailers]) => ({
    text: [
      ...chunks.flatMap(([text, lead, more]) => [lead + text.length.toString(16) + more, text]),
      `${lastZeros}0${lastExtension}`,
      ...trailers.map(([written]) => written),
      "\r\n",
    ].join("\r\n"),
    content: chunks.map(([text]) => text).join(""),
    trailers: trailers.map(([, kept]) => kept).join("") || undefined,
  }));

const damaged = mutated(
  body.map(({ text }) => text + NEXT),
  ["\r", "\n", "\r\n", " ", "\t", ";", ":", "0", "0x", "-", "f".repeat(13), "1".padEnd(17, "0")],
);

/** As a listener does, it looks at the pieces of one read only once all of that read is decoded. */
function decode(reads, allowsBareLf) {
  const decoder = new BodyDecoder(CHUNKED, true, allowsBareLf);
  let [text, length] = ["", 0];
  for (const read of reads) {
    lend(read, (bytes, start, end) => {
      const pieces = [];
      length += decoder.decode(bytes, start, end, (piece) => pieces.push(piece)) - start;
      text += Buffer.concat(pieces).toString("latin1");
    });
    if (decoder.isMalformed) return undefined;
    if (decoder.isComplete) return { content: text, length, trailers: decoder.trailers };
  }
  return undefined;
}

/** RFC 9112 §7.1 alone, without a judgement of what extensions and trailers hold. */
function byTheGrammar(text, allowsBareLf) {
  const lineForm = allowsBareLf ? /([^\r\n]*)\r?\n/y : /([^\r\n]*)\r\n/y;
  const nextLine = () => (lineForm.exec(text) ?? assert.fail("a line has no proper end"))[1];
  let found = "";
  for (;;) {
    const [, digits] = /^([0-9a-f]+)[ \t]*(?:;|$)/i.exec(nextLine()) ?? assert.fail("that is no size");
    const size = Number.parseInt(digits, 16);
    if (size === 0) break;
    found += text.slice(lineForm.lastIndex, lineForm.lastIndex + size);
    lineForm.lastIndex += size;
    assert.equal(nextLine(), "");
  }
  while (nextLine() !== "");
  return { content: found, length: lineForm.lastIndex };
}

export const properties = {
  "a body is read as it was written, and ends before the next request": fc.property(
    body,
    readSizes,
    fc.boolean(),
    ({ text, ...written }, sizes, allowsBareLf) => {
      assert.deepEqual(decode(split(bytesOf(text + NEXT), sizes), allowsBareLf), { ...written, length: text.length });
    },
  ),

  "any bytes mean the same under any split, and a body ends where the grammar says": fc.property(
    damaged,
    readSizes,
    fc.boolean(),
    (text, sizes, allowsBareLf) => {
      const whole = decode([bytesOf(text)], allowsBareLf);
      assert.deepEqual(decode(split(bytesOf(text), sizes), allowsBareLf), whole);
      if (whole === undefined) return;
      const { trailers = "", ...framed } = whole;
      assert.deepEqual(framed, byTheGrammar(text, allowsBareLf));
      assert.match(trailers, /^(?:[\w!#$%&'*+.^`|~-]+:[\t -~\x80-\xff]*\r\n)*$/);
    },
  ),
};

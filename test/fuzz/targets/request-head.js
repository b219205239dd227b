import assert from "node:assert/strict";
import fc from "fast-check";
import { HeadScanner, parseWholeHead } from "#src/http/head-parser.js";
import { bytesOf, lend, mutated, readSizes, split, usually } from "../inputs.js";

const ROOMY = { maxLineBytes: 8190, maxFieldBytes: 8190, maxFields: 100 };
const bytesLimit = fc.integer({ min: 10, max: 200 });
const limits = fc.oneof(
  fc.constant(ROOMY),
  fc.record({ maxLineBytes: bytesLimit, maxFieldBytes: bytesLimit, maxFields: fc.nat(5) }),
);

const path = fc.stringMatching(/^\/[\w/.%~-]{0,20}$/);
const method = fc.constantFrom("GET", "HEAD", "POST", "OPTIONS", "PROPFIND", "M-SEARCH", "BREW");
const value = fc.stringMatching(/^([!-~\x80-\xff]([ \t!-~\x80-\xff]{0,30}[!-~])?)?$/);
const plainField = fc.tuple(fc.stringMatching(/^X-[\w!#$%&'*+.^`|~-]{1,10}$/), value);

/** The fields that llhttp or RequestHead act on. */
const MEANINGFUL = {
  Host: ["a", "a:80", "[::1]", "a b", ""],
  "Content-Length": ["0", "5", "05", "+5", "5, 5", "5 ", "", "9".repeat(25)],
  "Transfer-Encoding": ["chunked", "gzip, chunked", "chunked, gzip", "Chunked ", "identity", ""],
  Connection: ["close", "keep-alive", "upgrade", "Keep-Alive, close", "close\t", ""],
  "Proxy-Connection": ["close"],
  Upgrade: ["h2c", "websocket"],
  Expect: ["100-continue", "more", ""],
  Range: ["bytes=0-"],
  "If-Match": ["*"],
};
const meaningfulField = fc.constantFrom(
  ...Object.entries(MEANINGFUL).flatMap(([name, values]) => values.map((text) => [name, text])),
);

const lineEnd = usually(fc.constant("\r\n"), fc.constantFrom("\n", "\r", " \r\n", "\r\n ", "\r\n\t\r\n", "\r\n x\r\n"));
const fieldLine = fc
  .tuple(fc.oneof(plainField, meaningfulField), usually(fc.constant(": "), fc.constantFrom(":", ":\t ", " :")), lineEnd)
  .map(([[name, text], colon, end]) => name + colon + text + end);

const anyHead = mutated(
  fc
    .tuple(
      usually(fc.constant(""), fc.constantFrom("\r\n", "\n", " ", "\r\n".repeat(11))),
      usually(method, fc.constantFrom("CONNECT", "PRI", "get", "SOURCE", "DESCRIBE")),
      usually(path, fc.constantFrom("*", "http://b/c?d", "http://b", "b:443", "/\xc3\xa9", "/a?b#c", "/a\tb")),
      usually(fc.constantFrom("HTTP/1.1", "HTTP/1.0"), fc.constantFrom("HTTP/2.0", "HTTP/0.9", "RTSP/1.0", "ICE/1.0")),
      usually(fc.constant("Host: a\r\n"), fc.constant("")),
      fc.array(fieldLine, { maxLength: 5 }),
    )
    .map(
      ([start, verb, target, version, host, fields]) =>
        `${start}${verb} ${target} ${version}\r\n${host}${fields.join("")}\r\nnext`,
    ),
  [" ", "\t", "\r", "\n", "\r\n", "\r\n ", ":", ",", "?", "#"],
);

/** All that the rest of the server can learn from a head. */
function meaningOf(head) {
  const { text, spans, ...parsed } = head;
  const fields = head.names().map((name) => [name, head.header(name.toLowerCase())]);
  return { ...parsed, line: head.line, protocol: head.protocol, fields };
}

function scan(pieces, within) {
  const scanner = new HeadScanner(within);
  let taken = 0;
  for (const piece of pieces) taken += lend(piece, (bytes, start, end) => scanner.scan(bytes, start, end) - start);
  assert.equal(scanner.length, taken);
  const { head } = scanner;
  // A line that is too long is refused as soon as that is known, so the bytes taken depend on the reads.
  return { head: head && meaningOf(head), length: head?.spans.length === 0 ? undefined : taken };
}

export const properties = {
  "a head is read as it was written": fc.property(
    method,
    path,
    fc.uniqueArray(plainField, { selector: ([name]) => name.toLowerCase(), maxLength: 8 }),
    readSizes,
    (verb, target, others, sizes) => {
      const fields = [["Host", "a"], ...others];
      const text = `${verb} ${target} HTTP/1.1\r\n${fields.map((field) => `${field.join(": ")}\r\n`).join("")}\r\n`;
      const { head, length } = scan(split(bytesOf(`${text}next`), sizes), ROOMY);
      assert.deepEqual(
        [head.fault, head.method, head.path, head.fields, length],
        [0, verb, target, fields, text.length],
      );
    },
  ),

  "any bytes mean the same under any split, and to the fast parser": fc.property(
    anyHead,
    limits,
    readSizes,
    (text, within, sizes) => {
      const bytes = bytesOf(text);
      const scanned = scan([bytes], within);
      assert.deepEqual(scan(split(bytes, sizes), within), scanned);
      const whole = lend(bytes, (buffer, start, end) => parseWholeHead(buffer, start, end, within));
      if (whole) assert.deepEqual({ head: meaningOf(whole), length: whole.text.length }, scanned);
    },
  ),

  "a head that is accepted keeps the limits and holds no control character": fc.property(
    anyHead,
    limits,
    (text, within) => {
      const { head } = scan([bytesOf(text)], within);
      if (head?.fault !== 0) return;
      assert.ok(head.line.length <= within.maxLineBytes + 1);
      assert.ok(within.maxFields === 0 || head.fields.length <= within.maxFields);
      assert.doesNotMatch([head.line, ...head.fields.flat()].join(""), /[\0-\x08\n-\x1f\x7f]/);
      for (const [name] of head.fields) assert.match(name, /^[\w!#$%&'*+.^`|~-]+$/);
    },
  ),
};

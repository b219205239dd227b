import assert from "node:assert/strict";
import fc from "fast-check";
import { MAX_RECORDS, parseClientHello } from "#src/http/client-hello.js";
import { anyBytes, bytesOf, firstVerdict, mutated, readSizes, split, uint } from "../inputs.js";

/** No connection may make the parser wait for more than this. */
const MAX_WAITING_BYTES = 64 * 1024;

/** RFC 8446 §3.4. */
const vector = (lengthBytes, content) => uint(content.length, lengthBytes) + content;

const otherExtensions = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 0xffff }), anyBytes(60)), { maxLength: 4 })
  .map((list) => list.map(([type, data]) => uint(type, 2) + vector(2, data)).join(""));

/** RFC 8446 §4.1.2, RFC 6066 §3. */
const hello = fc
  .record({
    serverName: fc.option(fc.stringMatching(/^[a-z][a-z0-9.-]{0,40}[a-z]$/), { nil: undefined }),
    random: anyBytes(32, 32),
    sessionId: anyBytes(32),
    cipherCount: fc.integer({ min: 1, max: 20 }),
    before: otherExtensions,
    after: otherExtensions,
  })
  .map(({ serverName, random, sessionId, cipherCount, before, after }) => {
    const naming = serverName === undefined ? "" : uint(0, 2) + vector(2, vector(2, `\0${vector(2, serverName)}`));
    const offer = vector(1, sessionId) + vector(2, "\x13\x01".repeat(cipherCount)) + vector(1, "\0");
    return {
      serverName,
      message: `\x01${vector(3, `\x03\x03${random}${offer}${vector(2, before + naming + after)}`)}`,
    };
  });

const inRecords = (message, sizes) =>
  split(bytesOf(message), sizes)
    .map((fragment) => `\x16\x03\x01${vector(2, fragment.toString("latin1"))}`)
    .join("");

const recordSizes = fc.oneof(fc.constant([16384]), readSizes);
/** What a client may send without waiting for an answer: change_cipher_spec, and early data. */
const sequel = fc.constantFrom("", "\x14\x03\x03\0\x01\x01", `\x17\x03\x03${vector(2, "early")}`);

/** Both the message and the records around it are changed. */
const damaged = mutated(
  fc
    .tuple(mutated(hello.map(({ message }) => message)), recordSizes, sequel)
    .map(([message, sizes, rest]) => inRecords(message, sizes) + rest),
  ["\x16\x03\x01\0\0", "\x15"],
);

export const properties = {
  "the name is found however the hello is cut into records and reads": fc.property(
    hello,
    recordSizes,
    sequel,
    readSizes,
    ({ serverName, message }, sizes, rest, reads) => {
      // A hello in more records than that is left to the default server.
      fc.pre(split(bytesOf(message), sizes).length <= MAX_RECORDS);
      const records = inRecords(message, sizes);
      assert.deepEqual(firstVerdict(bytesOf(records + rest), reads, parseClientHello), { serverName });
      assert.equal(parseClientHello(bytesOf(records.slice(0, -1))), undefined);
    },
  ),

  "any bytes get one verdict however they come": fc.property(damaged, readSizes, (text, reads) => {
    const bytes = bytesOf(text);
    const verdict = parseClientHello(bytes);
    assert.deepEqual(firstVerdict(bytes, reads, parseClientHello), verdict);
    assert.ok((verdict?.serverName?.length ?? 0) < bytes.length || bytes.length === 0);
  }),

  "a hello that never ends is given up": fc.property(damaged, fc.constantFrom(200, 4000, 16384), (text, size) => {
    const endless = text + inRecords("\xff".repeat(MAX_WAITING_BYTES), [size]);
    assert.notEqual(parseClientHello(bytesOf(endless)), undefined);
  }),
};

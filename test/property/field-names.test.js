import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { formatHttpDate } from "#src/http/date.js";
import { parseWholeHead } from "#src/http/head-parser.js";
import { runs } from "./generators.js";

const LIMITS = { maxLineBytes: 8190, maxFieldBytes: 8190, maxFields: 0 };

/** Few letters and lengths, so that lists which differ in one byte or one boundary keep meeting. */
const names = fc.string({ unit: fc.constantFrom("a", "A", "b"), minLength: 1, maxLength: 9 });
const longNames = fc.tuple(names, fc.nat(600)).map(([name, length]) => "x".repeat(length) + name);

it("a head's names are its own, whatever heads came before it", () => {
  const lists = fc.array(fc.oneof({ weight: 9, arbitrary: names }, longNames), { maxLength: 5 });
  const property = fc.property(lists, (list) => {
    const lines = list.map((name, at) => `${name}: ${at}\r\n`);
    const bytes = Buffer.from(`GET / HTTP/1.0\r\n${lines.join("")}\r\n`);
    const head = parseWholeHead(bytes, 0, bytes.length, LIMITS);
    assert.deepEqual(head.names(), list);
    assert.equal(head.nameList(), list.join());
    for (const key of list.map((name) => name.toLowerCase())) {
      const positions = list.flatMap((name, at) => (name.toLowerCase() === key ? at : []));
      assert.equal(head.header(key), positions.join(", "));
    }
  });
  fc.assert(property, runs(5000));
});

it("a date in a field is written as JavaScript writes it", () => {
  const property = fc.property(fc.integer({ min: 0, max: 253_402_300_799 }), (second) => {
    assert.equal(formatHttpDate(second), new Date(second * 1000).toUTCString());
  });
  fc.assert(property, runs(5000));
});

import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { LineTable } from "../../dist/src/api/line-table.js";
import { compilePattern } from "../../dist/src/config/pattern/index.js";
import { asPlain } from "../../dist/src/config/pattern/plain.js";

const textOf = (pieces, maxLength) => fc.array(fc.constantFrom(...pieces), { maxLength }).map((all) => all.join(""));
const PIECES = String.raw`a a B / \. \( \\ . * + ? ( ) (a) (.*) ^ $ | \d [^/] [0-9] {2} é`.split(" ");

it("a pattern whose translation is put off matches as the translation does", () => {
  const subjects = fc.array(textOf([..."aaAbB/.(\\1éÉ\n"], 4), { minLength: 20, maxLength: 20 });
  const property = fc.property(textOf(PIECES, 5), fc.boolean(), subjects, (source, ignoreCase, texts) => {
    if (!asPlain(source, ignoreCase)) return;
    const translated = compilePattern(`(?:${source})`, { ignoreCase });
    for (const text of texts) {
      const deferred = compilePattern(source, { ignoreCase });
      assert.equal(deferred.groupCount, translated.groupCount);
      assert.deepEqual(deferred.exec(text), translated.exec(text));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

it("a LineTable finds each key's first line", () => {
  const keyOf = (line) => line.split(" ")[0] || undefined;
  const property = fc.property(fc.array(textOf([..."abc "], 6), { maxLength: 300, size: "max" }), (lines) => {
    const table = new LineTable(lines.join("\n"), keyOf);
    for (const key of [...lines.map(keyOf).filter(Boolean), "absent"]) {
      const first = lines.find((line) => keyOf(line) === key);
      assert.equal(table.find(key), first);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

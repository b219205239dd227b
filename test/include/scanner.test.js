import assert from "node:assert/strict";
import { it } from "node:test";
import { Scanner } from "../../dist/src/modules/include/scanner.js";

function scan(...pieces) {
  const scanner = new Scanner("<!--#", "-->");
  const parts = [...pieces.flatMap((piece) => [...scanner.push(piece)]), ...scanner.end()];
  return parts
    .map((part) => (typeof part === "string" ? part : `[${part.fault ?? part.name} ${part.attributes}]`))
    .join("");
}

it("finds an element wherever the segments end", () => {
  const text = '<<!--#set var = a value="--> \\"" --><!-- b --><!--#endif--><!-';
  const expected = '<[set var,a,value,--> "]<!-- b -->[endif ]<!-';
  for (let at = 0; at <= text.length; at++) assert.equal(scan(text.slice(0, at), text.slice(at)), expected);
  assert.equal(scan(...text), expected);
});

it("does not hold an endless element", () => {
  assert.match(scan('a<!--#set var="', "x".repeat(1 << 20), "more"), /^a\[an element is longer than [^\]]*\]$/);
});

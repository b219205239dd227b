import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compilePattern } from "../../dist/src/config/pattern/index.js";

const shapeOf = (source) => compilePattern(source).shape;

describe("a pattern's shape", () => {
  it("is linear only if no loop can be entered at many places", () => {
    const linear = ["^/a/(.*)$", "\\.(gif|jpe?g)$", "^/u/\\d+/p/\\d+$", "(.*)", "^/(.*\\.php(/.*)?)$", "^/(?!static)"];
    const others = [".*\\.php$", "^(a+)+$", "^/.*/.*x", "^(a|b)*c", "^/(.)\\1", "a+$", "(?=.*x)", "(a|a)".repeat(7)];
    for (const source of linear) assert.notEqual(shapeOf(source).linearSource, undefined, source);
    for (const source of others) assert.equal(shapeOf(source).linearSource, undefined, source);
  });

  it("has the text that every match starts with", () => {
    const starts = { "^/a/(b.*)": "/a/b", "^/ab?": "/a", "^/a|^/b": "", "/a": "", "(?i)^/a": "/", "(?m)^/a": "" };
    for (const [source, start] of Object.entries(starts)) assert.equal(shapeOf(source).start, start, source);
  });

  it("says where $1 begins if it runs to the end", () => {
    for (const source of ["^/a(.*)", "^/a(/.+)", "^/a(\\d+)$"]) assert.equal(shapeOf(source).restOffset, 2, source);
    for (const source of ["^/a(.*?)", "^/a(\\d+)", "^/a(.*)/$", "/a(.*)", "^/a?(.*)", "^/a(.*)?"])
      assert.equal(shapeOf(source).restOffset, undefined, source);
  });
});

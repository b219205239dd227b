import assert from "node:assert/strict";
import { test } from "node:test";
import { compileWildcard, hasWildcard } from "#src/config/wildcard.js";

function check(pattern, options, accepted, rejected) {
  const matches = compileWildcard(pattern, options);
  for (const subject of accepted) assert.ok(matches(subject), `${pattern} accepts ${subject}`);
  for (const subject of rejected) assert.ok(!matches(subject), `${pattern} rejects ${subject}`);
}

test("only unescaped wildcards and closed brackets count", () => {
  for (const text of ["*", "a?", "[a]"]) assert.ok(hasWildcard(text), text);
  for (const text of ["", "a", "\\*", "[a", "]a[", "a\\"]) assert.ok(!hasWildcard(text), text);
});

test("a pattern covers the whole subject", () => {
  check("*.c?nf", {}, [".conf", "a/b.conf"], ["a.cnf", "a.conf~", "a.CONF"]);
  check("", {}, [""], ["a"]);
  check("\\*\\", {}, ["*\\"], ["a\\"]);
});

test("brackets hold ranges, and are literal when unclosed", () => {
  check("[]a-c-]", {}, ["]", "b", "-"], ["d"]);
  check("[!a][^b]", {}, ["ba"], ["aa", "bb"]);
  check("[a", {}, ["[a"], ["a"]);
});

test("with pathname, only a slash matches a slash", () => {
  check("/*/?", { pathname: true }, ["/a/b", "//b"], ["/a/b/c", "/a//", "/a", "/a/b/"]);
  check("[a/]", { pathname: true }, ["[a/]"], ["a", "/"]);
});

test("with period, only a period matches a leading one", () => {
  check("*", { period: true }, ["a/.b"], [".a"]);
  check(".*/*", { period: true, pathname: true }, [".a/b"], [".a/.b"]);
});

test("ignoreCase folds ASCII alone", () => {
  check("a[b-d]\xe9", { ignoreCase: true }, ["AC\xe9"], ["AC\xc9"]);
});

test("without classes, brackets and backslashes are literal", () => {
  check("[a]\\*", { classes: false }, ["[a]\\x"], ["a*", "[a]*"]);
});

test("many stars do not take exponential time", () => {
  check(`${"*a".repeat(50)}b`, {}, [], ["a".repeat(5000)]);
});

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { ConfigError } from "#src/config/errors.js";
import { compilePattern, substitute } from "#src/config/pattern/index.js";

const r = String.raw;
const unset = undefined;

/** Each case is a pattern, a subject, and the groups that PCRE2 10.42 reports, or null for no match. */
const MATCHES = {
  "bytes follow the C locale": [
    ["(?i)\xe9", "\xc9", null],
    ["(?i)[Z-a]+", "zA_b", ["zA_"]],
    ["(?i)[^a]", "A", null],
    [r`\s`, "\xa0\x85", null],
    [r`\h\v`, "\xa0\x85", ["\xa0\x85"]],
    [r`\b\w+`, "\xe9t\xe9", ["t"]],
    ["[[:punct:][:digit:]]+", "a_1~\xa1", ["_1~"]],
    ["(?i)[[:^upper:]]", "aA1", ["1"]],
    [r`\p{Lu}\P{L}\pN`, "\xc9-\xb2", ["\xc9-\xb2"]],
  ],
  "anchors and the dot treat newlines as httpd does": [
    ["a.b", "a\nb", ["a\nb"]],
    ["(?-s)a.+", "a\r\n", ["a\r"]],
    ["a$", "a\n", null],
    [r`\Aa\Z`, "a\n", ["a"]],
    ["(?m)^b$", "a\nb\n", ["b"]],
    ["(?m)^b", "a\rb", null],
    ["(?m)\n^", "a\n", null],
    [r`\R\n`, "\r\n", null],
    [r`\N+`, "\nab\n", ["ab"]],
    ["[[:<:]]a.[[:>:]]", "bax ay", ["ay"]],
  ],
  "inline flags last to the end of their group": [
    ["(a(?i)b|c)d", "Cd", ["Cd", "C"]],
    ["(a(?i)b)c", "aBC", null],
    ["(?i)a(?-i:b)", "AB Ab", ["Ab"]],
    ["(?i)a(?^)b", "AB Ab", ["Ab"]],
    ["(?x) a + # many\n [ ]", "aa ", ["aa "]],
    ["(?xx)[a b]+", "a b", ["a"]],
    ["(?U)(a+)(a+?)", "aaa", ["aaa", "a", "aa"]],
    ["(?n)(a)(?<x>b)", "ab", ["ab", "b"]],
  ],
  "literals have every PCRE spelling": [
    [r`\x41\x{42}\103\o{104}\cA\e\a\0`, "ABCD\x01\x1b\x07\0", ["ABCD\x01\x1b\x07\0"]],
    [r`\Q.*\E+`, "a.**", [".**"]],
    ["[]a]+[^]]", "]a]b", ["]a]b"]],
    [r`[\Q^]\E\b-]+`, "^]\b-", ["^]\b-"]],
    ["%{a}{,2}{", "%{a}{,2}{", ["%{a}{,2}{"]],
    ["a(?#note)+", "aa", ["aa"]],
  ],
  "atomic groups give nothing back and take no number": [
    ["a++a", "aaa", null],
    ["(?>a|ab)c", "abc", null],
    [r`(a)*+(?>(b))(c)\3`, "abcc", ["abcc", "a", "b", "c"]],
    ["a++1", "a1", ["a1"]],
  ],
  "back-references fail on an unset group": [
    [r`(?P<a>.)\1\g1\g{-1}\k<a>\k'a'\k{a}\g{a}(?P=a)`, "xxxxxxxxx", ["xxxxxxxxx", "x"]],
    [r`^(a)?b\1`, "b", null],
    [r`^(a)?b\1`, "aba", ["aba", "a"]],
    [r`(?i)(.)\1`, "\xe9\xc9Aa", ["Aa", "A"]],
    [r`(?|(a)|(b))\1(c)`, "bbc", ["bbc", "b", "c"]],
  ],
  "loops keep groups and accept an empty iteration": [
    ["(?:(a)|(b))+", "ab", ["ab", "a", "b"]],
    ["a(.*)?", "a", ["a", ""]],
    ["(a*)+", "aa", ["aa", ""]],
    ["(?:|a)*", "aa", [""]],
    ["(/(x)?){1,3}", "/x/", ["/x/", "/", "x"]],
  ],
  "lookarounds match forwards": [
    ["(?<=a|bc)d(?!e)", "ade bcd", ["d"]],
    ["(?<=(.){2})c", "abc", ["c", "b"]],
    ["(?<=(?>a)b)c", "abc", ["c"]],
    [r`(a)\Kb`, "ab", ["b", "a"]],
  ],
  "calls and conditions work without recursion": [
    [r`(a|b)(?1)\g<1>`, "abb", ["abb", "a"]],
    [r`(?(DEFINE)(?<n>\d+))(?&n)\.(?P>n)`, "1.23", ["1.23", unset]],
    ["^(<)?a(?(1)>|!)", "<a!", null],
    ["^(<)?a(?(1)>|!)", "a!", ["a!", unset]],
    ["(?(?=a)ab|c)", "ac", ["c"]],
    ["a(*F)|b", "ab", ["b"]],
  ],
};

for (const [behaviour, cases] of Object.entries(MATCHES)) {
  test(behaviour, () => {
    for (const [source, subject, groups] of cases) {
      const pattern = compilePattern(source);
      assert.deepEqual(pattern.exec(subject)?.groups ?? null, groups, source);
      assert.equal(pattern.test(subject), groups !== null, source);
    }
  });
}

test("malformed and untranslatable patterns are refused with cause and offset", () => {
  const doubling = Array.from({ length: 30 }, (_, n) => `((?${n + 2})(?${n + 2}))`).join("");
  for (const [source, cause] of [
    ["ab(c", /missing \).*offset 2/],
    ["a)", /unmatched.*offset 1/],
    ["[a", /missing \]/],
    ["*.php", /quantifier.*offset 0/],
    ["[z-a]", /out of order/],
    [r`[\w-.]`, /range/],
    ["[:alpha:]", /inside a class/],
    [r`\y`, /\\y/],
    [r`\x{100}`, /above/],
    ["\u0100", /not a byte/],
    [r`(a)\2`, /no group 2/],
    ["(?<=a+)b", /fixed length/],
    ["(?<=(?(?=a)ab))", /fixed length/],
    ["(a(?1)?)", /recursion/],
    ["a(?R)?", /recursion/],
    ["a(*SKIP)b", /VERB/],
    [r`(?:(a)|b)+\1`, /loop may skip/],
    [r`(a*)?\1`, /unset or empty/],
    [r`(a)(?i)\1`, /ignore case/],
    ["(?>(|a)*)", /atomic/],
    ["(".repeat(10_000), /too deeply/],
    [`${doubling}(a)`, /too large/],
  ]) {
    assert.throws(
      () => compilePattern(source),
      (error) => error instanceof ConfigError && error.message.includes(source) && cause.test(error.message),
      source,
    );
  }
});

test("options change the match and the id", () => {
  assert.ok(compilePattern("a", { ignoreCase: true }).test("A"));
  assert.ok(!compilePattern(".", { dotAll: false }).test("\n"));
  assert.ok(compilePattern("a$", { dollarEndOnly: false }).test("a\n"));
  assert.ok(compilePattern("^b", { multiline: true }).test("a\nb"));
  assert.ok(compilePattern("a b", { extended: true }).test("ab"));
  assert.equal(compilePattern("a").id, compilePattern("a", { dotAll: true }).id);
  assert.notEqual(compilePattern("a").id, compilePattern("a", { ignoreCase: true }).id);
});

test("exec searches from an offset, sees what precedes it, and keeps no state", () => {
  const pattern = compilePattern("^a|(?<=a)b");
  assert.deepEqual(pattern.exec("ab", 1), { index: 1, end: 2, groups: ["b"] });
  assert.ok(pattern.test("a"));
  assert.ok(pattern.test("a"));
  assert.equal(pattern.exec("aa", 1), undefined);
  assert.deepEqual(compilePattern(r`a\Kb`).exec("xab"), { index: 2, end: 3, groups: ["b"] });
});

test("names map to PCRE's numbers", () => {
  const { names, groupCount } = compilePattern("(?>(?<a>.))(.)(?'b'.)(?<a>.)");
  assert.deepEqual(Object.fromEntries(names), { a: 1, b: 3 });
  assert.equal(groupCount, 4);
});

test("a loop's groups are recovered from a long subject", () => {
  assert.equal(compilePattern("^(?:(a)|b)*$").exec(`a${"b".repeat(20_000)}`).groups[1], "a");
});

test("ordinary patterns stay within V8's linear-time fallback", () => {
  const script = `
    import { compilePattern } from "${import.meta.resolve("#src/config/pattern/index.js")}";
    const subject = "a".repeat(200) + "!";
    console.log(compilePattern("^(\\\\w+\\\\s?)+\\\\b$", { ignoreCase: true }).test(subject));
    console.log(compilePattern("^(?:(a*)*b|(.*))").exec(subject).end);`;
  const flags = ["--enable-experimental-regexp-engine-on-excessive-backtracks", "--input-type=module"];
  const env = { ...process.env, FORCE_COLOR: "0" };
  const output = execFileSync(process.execPath, [...flags, "-e", script], { encoding: "utf8", env, timeout: 30_000 });
  assert.equal(output, "false\n201\n");
});

test("substitute expands one digit, and drops a backslash before any character", () => {
  assert.equal(substitute("$0 $10 [$2$9] $x & $", ["ab", "$0", unset]), "ab $00 [] $x & $");
  assert.equal(substitute("\\$1 \\\\$1 \\. \\", ["ab", "a"]), "$1 \\a . \\");
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { load } from "../config/load.js";
import { sharedServer } from "../support/server.js";

describe("macros and SetEnvFromFile", () => {
  const server = sharedServer({
    files: { "htdocs/a.txt": "a", vars: '# note\nA=one two\nB= " q\\"x "\nC\nF=a\\\nb=c\n' },
    config: `<Macro M $a $ab @q>
        Header set X-$a @q
        Header set X-Long $ab
      </Macro>
      Use m one two 'say "hi"'
      <Macro Outer \${name}>
        <Macro \${name} $line>
          $line
        </Macro>
      </Macro>
      Use Outer Inner
      Use Inner "Header set X-Inner yes"
      SetEnvFromFile vars
      Header set X-Vars [%{A}e][%{B}e][%{C}e][%{F}e]`,
  });
  const header = async (name) => (await server.get("/a.txt")).headers[name];

  it("quotes an @ parameter", async () => assert.equal(await header("x-one"), 'say "hi"'));
  it("prefers the longer parameter", async () => assert.equal(await header("x-long"), "two"));
  it("lets a macro define another", async () => assert.equal(await header("x-inner"), "yes"));
  it("reads variables from a file", async () => assert.equal(await header("x-vars"), '[one two][ q"x ][][ab=c]'));
});

describe("faults name their cause and place", () => {
  for (const [text, cause] of [
    ["<Macro A $x>\nKeepAlive $x\n</Macro>\nUse A maybe", /^httpd.conf:4: Use A: httpd.conf:2: "maybe"/],
    ["<Macro A>\nUse B\n</Macro>\n<Macro B>\nUse A\n</Macro>\nUse A", /"A" uses itself/],
    ["<Macro A $x>\n</Macro>\nUse A", /takes 1 arguments, but is given 0/],
    ["<Macro A>\n</Macro>\nUndefMacro a\nUse A", /"A" is not defined/],
    ["<Macro A $x $x>\n</Macro>", /named twice/],
    ["<Macro A>", /never closed/],
    ["SetEnvFromFile vars", /vars:2: .*closing quote/],
  ]) {
    it(String(cause), async (t) => {
      assert.match((await load(t, text, { files: { vars: 'A=1\nB="open' } })).errors.join("\n"), cause);
    });
  }
});

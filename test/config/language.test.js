import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { serverSettings } from "../../dist/src/config/core/server.js";
import { load } from "./load.js";

/** ServerAlias gathers every word that it is given, which shows what was read and in which order. */
async function aliases(t, body, { before = "", ...options } = {}) {
  const { configuration, errors } = await load(t, `${before}\n<VirtualHost *>\n${body}\n</VirtualHost>`, options);
  assert.deepEqual(errors, []);
  return configuration.servers[1].scope.settings(serverSettings).aliases;
}

describe("words and lines", () => {
  for (const [behaviour, body, words] of [
    ["quotes group words", `ServerAlias "a b" 'c "d"' e`, ["a b", 'c "d"', "e"]],
    ["a backslash escapes a quote or itself", String.raw`ServerAlias "a\"b" c\\d e\f`, ['a"b', "c\\d", "e\\f"]],
    ["a backslash continues a line", "ServerAlias a \\\n  b\\\nc", ["a", "bc"]],
    ["a comment can be continued", "# no \\\nServerAlias a\nServerAlias b", ["b"]],
    ["names have any letter case", "<ifdefine !X>\n\tSERVERalias\ta\n</IFDEFINE>", ["a"]],
    ["Define gives a variable its words", 'Define V "a b"\nServerAlias ${V} x${V}y', ["a", "b", "xa", "by"]],
    ["a variable can hold a directive", 'Define D "ServerAlias a"\n${D}', ["a"]],
    ["a skipped section may hold anything", "<IfDefine X>\nNonsense\nError no\n</IfDefine>\nServerAlias a", ["a"]],
  ]) {
    it(behaviour, async (t) => assert.deepEqual(await aliases(t, body), words));
  }

  it("looks a variable up in the environment when no Define has it", async (t) => {
    process.env.PINION_TEST_NAME = "outer";
    t.after(() => delete process.env.PINION_TEST_NAME);
    const use = "ServerAlias ${PINION_TEST_NAME}";
    const body = [use, "Define PINION_TEST_NAME inner", use, "UnDefine PINION_TEST_NAME", use].join("\n");
    assert.deepEqual(await aliases(t, body), ["outer", "inner", "outer"]);
  });
});

describe("conditional sections", () => {
  for (const [condition, holds, before] of [
    ["IfDefine X", true, "Define X"],
    ["IfDefine X", false, "Define X\nUnDefine X"],
    ["IfDefine !X", true],
    ["IfModule mod_alias.c", true],
    ["IfModule alias_module", true],
    ["IfModule event.c", true],
    ["IfModule alias.c", false],
    ["IfModule alias", false],
    ["IfModule !mod_nothing.c", true],
    ["IfModule mod_alias.c", false, "LoadModule dir_module any.so"],
    ["IfModule mod_log_config.c", true, "LoadModule dir_module any.so"],
    ["IfVersion >= 2.4", true],
    ["IfVersion < 2.4.10", false],
    ["IfVersion 2.4", false],
    ["IfVersion !~ ^2", false],
    ["IfVersion = /^2\\.4/", true],
    ["IfFile htdocs", true],
    ["IfFile absent", false],
    ["IfDirective DocumentRoot", true],
    ["IfSection Nothing", false],
  ]) {
    it(`<${condition}> is ${holds}${before ? ` after ${JSON.stringify(before)}` : ""}`, async (t) => {
      const body = `<${condition}>\nServerAlias a\n</${condition.split(" ")[0]}>`;
      assert.deepEqual(await aliases(t, body, { before }), holds ? ["a"] : []);
    });
  }
});

describe("Include", () => {
  const names = ["b.conf", "a.conf", ".hidden.conf", "c.txt", "sub/d.conf"];
  const files = Object.fromEntries(names.map((name) => [`more/${name}`, `ServerAlias ${name}`]));
  for (const [line, read] of [
    ["Include more/*.conf", ["a.conf", "b.conf"]],
    ["Include more/*/d.conf", ["sub/d.conf"]],
    ["Include more", names.toSorted()],
    ["IncludeOptional more/*.none", []],
    ["IncludeOptional absent/*.conf", []],
    ["IncludeOptional absent.conf", []],
  ]) {
    it(`${line} reads ${read.length} files in order`, async (t) => {
      assert.deepEqual(await aliases(t, line, { files }), read);
    });
  }
});

describe("encodings", () => {
  const text = '# café\nDocumentRoot \\\n  "/srv/é"\n';
  const utf16 = (content) => Buffer.from(content, "utf16le");
  for (const [form, content] of Object.entries({
    "UTF-8": text,
    "a byte-order mark": `\ufeff${text}`,
    CRLF: text.replaceAll("\n", "\r\n"),
    CR: text.replaceAll("\n", "\r"),
    "a Latin-1 comment": Buffer.concat([Buffer.from("# à\n", "latin1"), Buffer.from(text)]),
    "UTF-16LE": utf16(`\ufeff${text}`),
    "UTF-16BE": utf16(`\ufeff${text}`).swap16(),
    "unmarked UTF-16": utf16(text),
  })) {
    it(`reads a file with ${form}`, async (t) => {
      const { configuration, errors } = await load(t, "Include site.conf", { files: { "site.conf": content } });
      assert.deepEqual(errors, []);
      assert.equal(Buffer.from(configuration.main.documentRoot, "latin1").toString(), "/srv/é");
    });
  }
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { sharedServer, startServer } from "../support/server.js";
import { Site } from "../support/site.js";

const OVERRIDABLE = "<Directory ${ROOT}/htdocs>\nAllowOverride All\n</Directory>";

describe("an .htaccess file", () => {
  const server = sharedServer({ config: `AccessFileName .first .htaccess\n${OVERRIDABLE}` });
  let directories = 0;

  /** Makes a directory with these rules, and returns its name. */
  function directoryWith(rules) {
    const name = `d${directories++}`;
    server.write(`htdocs/${name}/a.txt`, "a");
    server.write(`htdocs/${name}/.htaccess`, rules);
    return name;
  }

  const mark = async (name) => (await server.get(`/${name}/a.txt`)).headers["x-mark"];

  it("gives way to an earlier AccessFileName", async () => {
    const name = directoryWith("Header append X-Mark second");
    assert.equal(await mark(name), "second");
    server.write(`htdocs/${name}/.first`, "Header append X-Mark first");
    assert.equal(await mark(name), "first");
  });

  it("applies to the next request once edited, removed or created", async () => {
    const name = directoryWith("Header set X-Mark 1");
    for (const value of ["2", undefined, "3"]) {
      await mark(name);
      if (value) server.write(`htdocs/${name}/.htaccess`, `Header set X-Mark ${value}`);
      else server.remove(`htdocs/${name}/.htaccess`);
      assert.equal(await mark(name), value);
    }
  });

  it("is named in the error log, with the line, while it is broken", async () => {
    const name = directoryWith("\nHeadr set X-Mark 1");
    assert.equal(await server.status(`/${name}/a.txt`), 500);
    await server.logged(new RegExp(`${name}/\\.htaccess:2: .*Headr`));
    server.write(`htdocs/${name}/.htaccess`, "Header set X-Mark 1");
    assert.equal(await mark(name), "1");
  });

  const TEXT = "<Files a.txt>\nHeader set \\\n X-Mark read\n</Files>\n";
  for (const [form, content] of Object.entries({
    "a byte-order mark": `\ufeff${TEXT}`,
    CRLF: TEXT.replaceAll("\n", "\r\n"),
    "UTF-16LE": Buffer.from(`\ufeff${TEXT}`, "utf16le"),
    "UTF-16BE": Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16(),
  })) {
    it(`is read with ${form}`, async () => assert.equal(await mark(directoryWith(content)), "read"));
  }

  const SECRET = server.path("httpd.conf");
  const CONDITION = `file('${SECRET}') == ''`;
  for (const [use, rules] of Object.entries({
    If: `<If "${CONDITION}">\n</If>`,
    ElseIf: `<If false>\n</If>\n<ElseIf "${CONDITION}">\n</ElseIf>`,
    "a nested section": `<Files a.txt>\n<If "${CONDITION}">\n</If>\n</Files>`,
    Require: `Require expr ${CONDITION}`,
    "Require user": `Require user %{file:${SECRET}}`,
    SetEnvIfExpr: `SetEnvIfExpr "${CONDITION}" a`,
    RewriteCond: `RewriteCond expr "${CONDITION}"\nRewriteRule ^ -`,
    "Header's condition": `Header set A b "expr=${CONDITION}"`,
    "Header's value": `Header set A "expr=%{base64:%{file:${SECRET}}}"`,
    RequestHeader: `RequestHeader set A "expr=%{FILE:${SECRET}}"`,
    FilterProvider: `FilterProvider a DEFLATE "${CONDITION}"`,
    ErrorDocument: `ErrorDocument 404 "is %{file:${SECRET}}"`,
    Redirect: `Redirect 302 /%{file:${SECRET}}`,
    AuthName: `AuthName %{file:${SECRET}}`,
    AuthBasicFake: `AuthBasicFake %{file:${SECRET}}`,
  })) {
    it(`may not read a file through ${use}`, async () => {
      const name = directoryWith(rules);
      assert.equal(await server.status(`/${name}/a.txt`), 500);
      await server.logged(new RegExp(`/${name}/\\.htaccess:\\d+: .*file\\(\\) is not allowed`, "i"));
    });
  }
});

it("a pattern that backtracks without end fails only its own request", async (t) => {
  const server = await startServer(t, {
    config: `WorkerTimeout 2\n${OVERRIDABLE}`,
    files: { "htdocs/a.txt": "a", "htdocs/.htaccess": "RewriteEngine On\nRewriteRule ^(a+)+\\1b$ - [G]" },
  });
  assert.equal(await server.status("/aab"), 410);
  assert.equal(await server.status(`/${"a".repeat(60)}cb`), 500);
  assert.equal(await server.status("/a.txt"), 200);
});

it("pinion -t lists every problem at once", async (t) => {
  const lines = ["Listen 127.0.0.1:0", "RewriteRule ( -", "Header sett A b", "php_value a b", "ExpiresDefault soon"];
  const site = new Site({ "httpd.conf": lines.join("\n") });
  t.after(() => site.remove());
  const { status, stderr } = await pinion(["-t", "-f", site.path("httpd.conf")]);
  assert.equal(status, 1);
  assert.deepEqual(
    [...stderr.matchAll(/httpd\.conf:(\d+): /g)].map(([, line]) => Number(line)),
    [2, 3, 4, 5],
  );
});

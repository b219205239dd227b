import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { load } from "./load.js";

describe("an error names its file, line and cause", () => {
  for (const [text, line, cause] of [
    ["\n# comment\nDocumentRot /srv", 3, /unknown directive "DocumentRot"; did you mean DocumentRoot\?/],
    ["ServerAdmin \\\n a\nKeepAlive maybe", 3, /"maybe" is not understood; the syntax is: KeepAlive On\|Off/],
    ["DocumentRoot", 1, /argument is missing/],
    ["DocumentRoot /my site", 1, /"site" is more than it takes/],
    ["Options Indexs", 1, /did you mean Indexes; the syntax/],
    ["IndexOptions FoldersFist", 1, /did you mean FoldersFirst; the syntax/],
    ["Options +Indexes ExecCGI", 1, /every option has \+ or -/],
    ["Options Indexes -ExecCGI", 1, /every option has \+ or -/],
    ["FileETag -All", 1, /take no \+ or -/],
    ["Listen 70000", 1, /70000 is not a port/],
    ["Listen ::1", 1, /square brackets/],
    ["ServerName a.test:0", 1, /not a port/],
    ["<VirtualHost 80>\n</VirtualHost>", 1, /write \*:80/],
    ["<Directory /a>", 1, /never closed/],
    ["<Directory /a>\n</Files>", 2, /<Directory> of line 1 must be closed/],
    ["</Directory>", 1, /closes no section/],
    ["<Directory /a>\nListen 81\n</Directory>", 2, /Listen/],
    ["<Directory /a>\nRequire ip 1.2.3.4/33\n</Directory>", 2, /not an IP address or network/],
    ...["Files", "If"].map((name) => [
      `<Directory /a>\n<RequireAny>\nRequire local\n<${name} true>\nRequire all granted\n</${name}>\n</RequireAny>\n</Directory>`,
      4,
      /cannot stand inside <RequireAny>/,
    ]),
    ["<FilesMatch (>\n</FilesMatch>", 1, /\(/],
    ["LoadModule dir_module any.so\nAlias /a /b", 2, /LoadModule alias_module/],
    ["Include absent.conf", 1, /absent\.conf/],
    ["Include logs/*.conf", 1, /use IncludeOptional/],
    ["Include httpd.conf", 1, /includes itself/],
    ['Error "not on this host"', 1, /not on this host/],
    ["Redirect /a b", 1, /neither a URL nor an absolute path/],
    ["LogFormat %Z mine", 1, /"%Z" is not a log format item/],
  ]) {
    it(JSON.stringify(text), async (t) => {
      const { errors } = await load(t, text);
      assert.equal(errors.length, 1, errors.join("\n"));
      assert.ok(errors[0].startsWith(`httpd.conf:${line}: `), errors[0]);
      assert.match(errors[0], cause);
    });
  }

  it("reports every error at once, those of included files by their own names", async (t) => {
    const { errors } = await load(t, "Bad\nInclude more.conf\nWorse", { files: { "more.conf": "\nTimeout soon" } });
    assert.deepEqual(
      errors.map((error) => error.split(": ")[0]),
      ["httpd.conf:1", "more.conf:2", "httpd.conf:3"],
    );
  });
});

describe("what httpd accepts but cannot be meant gets a warning", () => {
  for (const [text, cause] of [
    ["ServerAdmin ${NO_SUCH_VARIABLE}", /is not defined/],
    ["<Directory htdocs>\n</Directory>", /not absolute/],
    ["<Files a>\n<Files b>\n</Files>\n</Files>", /never applies/],
    ["CustomLog logs/access.log combined", /no LogFormat is named "combined"/],
  ]) {
    it(JSON.stringify(text), async (t) => {
      const { errors, warnings } = await load(t, text);
      assert.deepEqual(errors, []);
      assert.match(warnings.join("\n"), cause);
    });
  }
});

it("lets signed options follow All or None", async (t) => {
  assert.deepEqual((await load(t, "Options None +Indexes\nOptions All MultiViews -ExecCGI")).errors, []);
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { directorySettings } from "#src/config/core/directory.js";
import { serverSettings } from "#src/config/core/server.js";
import { decodeText } from "#src/config/text.js";
import { pinion } from "../support/command.js";
import { sharedServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { load } from "./load.js";

describe("a value that httpd reads in spite of its form", () => {
  for (const [text, expected, warning] of [
    ["Timeout 1.5", { timeoutMs: 1000 }, /"1.5".*read as 1 s/],
    ["KeepAliveTimeout 2seconds", { keepAliveTimeoutMs: 2000 }],
    ["MaxKeepAliveRequests 50;", { maxKeepAliveRequests: 50 }, /read as 50/],
    ["MaxKeepAliveRequests unlimited", { maxKeepAliveRequests: 0 }, /read as 0/],
    ["KeepAlive Off please", { keepAlive: false }, /"please".*ignored/],
    ["LimitRequestLine 99999999", { maxLineBytes: 2 ** 21 }, /decreased/],
    ['AccessFileName .a "" .b', { accessFileNames: [".a", "", ".b"] }],
    ["ServerName HTTPS://a.test:8443/", { name: { scheme: "https", host: "a.test", port: 8443 } }],
    ["ErrorLog syslog::shop", { errorLog: "syslog:local7:shop" }],
  ]) {
    it(text, async (t) => {
      const { configuration, errors, warnings } = await load(t, text);
      const settings = configuration.main.scope.settings(serverSettings);
      assert.deepEqual([errors, settings], [[], { ...settings, ...expected }]);
      assert.match(warnings.join("\n"), warning ?? /^$/);
    });
  }

  for (const text of [
    "LimitRequestBody 10MB",
    "LimitXMLRequestBody none",
    "DeflateInflateLimitRequestBody none",
    "DeflateInflateLimitRequestBody 10M",
    "LoadModule fcgid_module mod_fcgid.so\nFcgidMaxRequestLen 10M",
    "<Location />\nAuthDigestNonceLifetime 5m\n</Location>",
    "Timeout soon",
    "MaxKeepAliveRequests ${UNSET}",
    "ErrorLog syslog:moon",
  ]) {
    it(`does not include ${text.replaceAll("\n", " ")}`, async (t) =>
      assert.equal((await load(t, text)).errors.length, 1));
  }
});

it("a limit on bodies may have a unit", async (t) => {
  for (const [size, bytes] of Object.entries({ 7: 7, "7B": 7, "2k": 2048, "10M": 10 << 20 })) {
    const { configuration } = await load(t, `LimitRequestBody ${size}\nLimitXMLRequestBody ${size}`);
    const { maxBodyBytes, maxXmlBytes } = configuration.main.scope.settings(directorySettings);
    assert.deepEqual([maxBodyBytes, maxXmlBytes], [bytes, bytes]);
  }
});

describe("an .htaccess file that httpd takes", () => {
  const SET = "Header set Seen yes";
  const FILES = {
    "a NUL at a line's end": `${SET}\0\n`,
    "a NUL before a broken rest": `${SET}\0 " more\n\0Mistake\n`,
    "a NUL after a backslash": `Header set Other a\\\0\n${SET}`,
    "words after a flag": `RewriteEngine On RewriteBase /\n${SET}`,
    "directives without arguments": `Options\nFileETag\n${SET}`,
    "an empty last word": `AddType text/x-a .a ""\n${SET}`,
    "a broken section that is skipped": `<IfModule mod_none.c>\n<Files a\n</Files>\n</IfModule>\n${SET}`,
    "a section left open in an open IfModule": `<IfModule mod_headers.c>\n<Files a.txt>\n${SET}`,
    "a macro": "<Macro Mark $value>\nHeader set Seen $value\n</Macro>\nUse Mark yes",
  };
  const names = Object.keys(FILES);
  const server = sharedServer({
    files: Object.fromEntries(
      names.flatMap((name, index) => [
        [`htdocs/${index}/.htaccess`, FILES[name]],
        [`htdocs/${index}/a.txt`, "a"],
      ]),
    ),
    config: "<Directory />\nAllowOverride All\n</Directory>",
  });
  for (const [index, name] of names.entries()) {
    it(`may have ${name}`, async () => assert.equal((await server.get(`/${index}/a.txt`)).headers.seen, "yes"));
  }
});

describe("Nonfatal=Unknown", () => {
  const server = sharedServer({
    files: { "htdocs/a/.htaccess": "Mistake", "htdocs/b/.htaccess": "SecRuleEngine On" },
    config: "LoadModule security2_module x.so\n<Directory />\nAllowOverride All Nonfatal=Unknown\n</Directory>",
  });

  it("skips an unknown directive, but not one that httpd's loaded module would have carried out", async () => {
    assert.deepEqual([await server.status("/a/none"), await server.status("/b/none")], [404, 500]);
  });
});

describe("a file is read alike however it was saved", () => {
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const FORMS = {
    "a byte-order mark": (text) => `\ufeff${text}`,
    "joined files": (text) => text.replaceAll("\n", "\n\ufeff"),
    CRLF: (text) => text.replaceAll("\n", "\r\n"),
    CR: (text) => text.replaceAll("\n", "\r"),
    "UTF-16": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
    "unmarked big-endian UTF-16": (text) => utf16(text).swap16(),
  };
  const server = sharedServer({
    files: { moved: "", "htdocs/a.txt": "variant" },
    config: `AddHandler type-map .var
      RewriteEngine On
      RewriteMap moved txt:moved
      RewriteRule ^/go/(.*) /\${moved:$1} [R]`,
  });

  for (const [name, save] of Object.entries(FORMS)) {
    it(`with ${name}`, async () => {
      assert.equal(decodeText(Buffer.from(save("a\né\n"))), "a\n\xc3\xa9\n");
      server.write("moved", save("kettle kitchen\nspade garden\n"));
      assert.match((await server.get("/go/kettle")).headers.location, /\/kitchen$/);
      assert.match((await server.get("/go/spade")).headers.location, /\/garden$/);
      if (name === "joined files") return;
      server.write("htdocs/a.var", save("URI: a.txt\nContent-Type: text/plain\n"));
      assert.equal((await server.get("/a.var")).text, "variant");
    });
  }
});

it("-t gives the file and line of the faults that it finds after reading", async (t) => {
  const lines = [
    "ErrorLog absent/error.log",
    "PidFile absent/pid",
    "MaxClients 60",
    "Listen 127.0.0.1:8443 https",
    "<VirtualHost no..name>",
    "CustomLog absent/access.log %h",
    "</VirtualHost>",
    ...(process.getuid() === 0 ? ["Group no-such-group", "User no-such-user"] : []),
  ];
  const site = new Site({ "httpd.conf": lines.join("\n") });
  t.after(() => site.remove());
  const { stderr } = await pinion(["-t", "-f", site.path("httpd.conf")]);
  const reported = [...stderr.matchAll(/httpd\.conf:(\d+): /g)].map(([, line]) => lines[line - 1]);
  assert.deepEqual(reported, lines.toSpliced(6, 1), stderr);
});

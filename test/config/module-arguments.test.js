import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { expectAnswers, named } from "../static/tables.js";
import { sharedServer } from "../support/server.js";
import { load } from "./load.js";

const inLocation = (lines) => `<Location /a>\n${lines}\n</Location>`;

describe("arguments that httpd takes, odd as they are", () => {
  it("are taken", async (t) => {
    const { errors } = await load(
      t,
      `RequestReadTimeout "header= 20"
      ExtFilterDefine a cmd=/bin/cat ftype=x intype=
      ExtFilterDefine b mode=output
      xml2EncAlias nonsense a
      ${inLocation(`Alias /b ""
        Header unset
        Header set a b env=!!a
        FilterDeclare a other
        FilterTrace a x
        IndexOptions FancyIndexing None
        IndexOptions IconHeight=16px NameWidth=30x DescriptionWidth=*x Charset= -Type=a ""
        AddIcon (a,b)x c
        CookieName "a b"
        CookieExpires "2000 years"
        CookieExpires "p 1.5 days"
        SubstituteMaxLineLength +10
        xml2EncDefault "ISO LATIN 1"
        Require ip 0010.0.0.1 10.0.0.0/+8`)}`,
    );
    assert.deepEqual(errors, []);
  });

  it("bring a warning where they cannot do what was meant", async (t) => {
    const lines = ['RewriteCond "-d /x"', "RewriteRule a b [DPX]", "Redirect 999 /a", "CharsetDefault nonsense"];
    const { errors, warnings } = await load(t, inLocation(lines.join("\n")));
    assert.deepEqual(errors, []);
    assert.match(warnings.join("\n"), /second is then empty.*unknown flag "DPX".*999 is not a known.*"nonsense"/s);
  });

  it("give today's line for FancyIndexing, which httpd refuses too", async (t) => {
    assert.match((await load(t, "FancyIndexing On")).errors.join(), /write: IndexOptions \+FancyIndexing/);
  });

  it("do not include those that httpd refuses", async (t) => {
    const lines = [
      'RewriteCond "a b',
      "RewriteRule a b [X]",
      "Substitute s/a",
      "IndexOptions None FancyIndexing",
      "Header set a b env=!",
      "CookieExpires soon",
    ];
    assert.equal((await load(t, inLocation(lines.join("\n")))).errors.length, lines.length);
  });
});

describe("a method that a Limit section has named", () => {
  const host = (name, lines) => `<VirtualHost *>\nServerName ${name}\n${inLocation(lines)}\n</VirtualHost>\n`;
  const server = sharedServer({
    files: named("a"),
    config: host("one", "<Limit PURGE>\n</Limit>") + host("two", "Require method PURGE"),
  });

  it("is known from then on, in other hosts too", async () => {
    const status = async (method) => (await server.request("/a", { method, headers: { Host: "two" } })).status;
    assert.deepEqual([await status("PURGE"), await status("GET")], [405, 403]);
  });
});

describe("odd arguments in .htaccess", () => {
  const access = {
    quoted: 'RewriteEngine On\nRewriteCond "-d %{DOCUMENT_ROOT}"\nRewriteRule ^a$ - [G]',
    open: "SetOutputFilter SUBSTITUTE\nSubstitute s|open|shut",
    status: "Redirect 301x /status/a http://t.test/\nRedirect 399 /status/b /a",
    index: 'DirectoryIndex none "" a',
    inside: "Require ip 127.9.0.1/255.0.255.255",
    outside: "Require ip 127.0.9.1/255.0.255.255",
    slots: 'Header set X-Load "%i %b"',
  };
  const server = sharedServer({
    files: {
      ...named(
        Object.keys(access)
          .map((name) => `${name}/a`)
          .join(" "),
      ),
      ...Object.fromEntries(Object.entries(access).map(([name, text]) => [`htdocs/${name}/.htaccess`, text])),
    },
    config: "<Directory />\nAllowOverride All\nOptions FollowSymLinks\n</Directory>",
  });

  it("mean what they mean to httpd", () =>
    expectAnswers(server, {
      "/quoted/a": 410,
      "/open/a": "shut/a",
      "/status/a": { status: 301, location: "http://t.test/" },
      "/status/b": 500,
      "/index/": 403,
      "/inside/a": 200,
      "/outside/a": 403,
    }));

  it("show the shares of idle and busy slots", async () => {
    const [, idle, busy] = /^i=(\d+) b=(\d+)$/.exec((await server.get("/slots/a")).headers["x-load"]);
    assert.ok([99, 100].includes(Number(idle) + Number(busy)));
  });
});

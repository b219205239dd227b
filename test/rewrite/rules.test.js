import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { directory, expectAnswers, named } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const moved = (location, status = 302) => ({ status, location });
const access = (...lines) => ["RewriteEngine On", ...lines].join("\n");

describe("rewriting in server context", () => {
  const server = sharedServer({
    files: {
      ...named("a.txt b.txt"),
      secret: "secret",
      "pages.map": "# pages\nfirst a.txt\n",
      "once.sh": '#!/bin/sh\nread -r key\necho "$key.txt"\n',
      "broken.sh": "#!/bin/sh\nexit 3\n",
    },
    config: access(
      "RewriteMap pages txt:pages.map",
      "RewriteMap lower int:tolower",
      "RewriteMap once prg:once.sh",
      "RewriteMap broken prg:broken.sh",
      "RewriteRule ^/map/(.*) /${pages:${lower:$1}|none} [L]",
      "RewriteRule ^/once/(.*) /${once:$1} [L]",
      "RewriteRule ^/broken /${broken:a|a.txt} [L]",
      "RewriteRule ^/qsa/(.*) http://new.test/?p=$1 [R=301,QSA,L]",
      "RewriteRule ^/escaped/(.*) http://new.test/?p=$1 [B,NE,L]",
      "RewriteRule ^/query/(.*) /a.txt?p=$1 [L]",
      "RewriteRule ^/any/(.*) /$1 [L]",
      "RewriteRule ^/n/(.*)_(.*) /n/$1-$2 [N=5]",
      "RewriteRule ^/n/(.*) http://new.test/$1 [L]",
      "RewriteRule ^/typed /a.txt [T=text/x-a,CO=k:v:site.test,L]",
      "RewriteCond %{HTTP:X-Device} phone [NC,OR]",
      "RewriteCond %{QUERY_STRING} =small",
      "RewriteRule ^/device /b.txt [L]",
      "RewriteRule ^/device /a.txt [L]",
    ),
  });

  it("joins and escapes queries", () =>
    expectAnswers(server, {
      "/qsa/a?x=1": moved("http://new.test/?p=a&x=1", 301),
      "/qsa/a?x=2": moved("http://new.test/?p=a&x=2", 301),
      "/escaped/a%20b%26": moved("http://new.test/?p=a+b%26"),
    }));

  it("keeps a client from choosing the query's start or a file outside the site", () =>
    expectAnswers(server, {
      "/any/a.txt": "a.txt",
      "/any/a.txt%3Fx": 403,
      "/query/a%20b": 403,
      [`/any${server.path("secret")}`]: 404,
    }));

  it("starts again for [N], up to its limit", () =>
    expectAnswers(server, { "/n/a_b_c": moved("http://new.test/a-b-c"), "/n/a_b_c_d_e_f_g": 500 }));

  it("sets a type and a cookie", () =>
    expectAnswers(server, {
      "/typed": { "content-type": "text/x-a", "set-cookie": ["k=v; path=/; domain=site.test"] },
    }));

  it("answers by conditions, and names their headers in Vary", async () => {
    await expectAnswers(server, { "/device": "a.txt", "/device?small": { text: "b.txt", vary: undefined } });
    await expectAnswers(server, { "/device": { text: "b.txt", vary: "X-Device" } }, { "X-Device": "Phone" });
  });

  it("sees an edited map at once", async () => {
    await expectAnswers(server, { "/map/FIRST": "a.txt", "/map/second": 404 });
    server.write("pages.map", "first b.txt\n");
    await expectAnswers(server, { "/map/FIRST": "b.txt" });
  });

  it("starts a map's program again after it ends", () =>
    expectAnswers(server, { "/once/a": "a.txt", "/once/b": "b.txt" }));

  it("fails the request when a map's program gives no answer", async () => {
    assert.equal(await server.status("/broken"), 500);
    await server.logged(/RewriteMap program .*broken\.sh failed/);
  });
});

describe("rewriting in .htaccess files", () => {
  const server = sharedServer({
    files: {
      ...named("app/front.txt app/real.txt app/heir/own.txt closed/a.txt"),
      "htdocs/app/.htaccess": access("RewriteCond %{REQUEST_FILENAME} !-f", "RewriteRule ^ /app/front.txt [L]"),
      "htdocs/app/alone/.htaccess": access(),
      "htdocs/app/heir/.htaccess": "RewriteOptions Inherit\nRewriteRule ^mine$ own.txt [END]",
      "htdocs/based/.htaccess": access("RewriteBase /app", "RewriteRule ^a/(.*) $1.txt [L]"),
      "htdocs/loop/.htaccess": access("RewriteRule (.*) x$1"),
      "htdocs/closed/.htaccess": access("Options -FollowSymLinks"),
      "htdocs/wrong/.htaccess": access("RewriteRule a b [LAST,QSAA]"),
    },
    config: directory("", "AllowOverride All", "Options FollowSymLinks"),
  });

  it("sends what is no file to a front controller", () =>
    expectAnswers(server, {
      "/app/a/b?c": "app/front.txt",
      "/app/real.txt": "app/real.txt",
      "/app/": "app/front.txt",
    }));

  it("inherits rules only when asked to", () =>
    expectAnswers(server, {
      "/app/alone/a": 404,
      "/app/heir/a": "app/front.txt",
      "/app/heir/mine": "app/heir/own.txt",
    }));

  it("starts a relative result at RewriteBase", () => expectAnswers(server, { "/based/a/real": "app/real.txt" }));

  it("stops rules that never settle", () => expectAnswers(server, { "/loop/a": 500 }));

  it("is forbidden where symlinks are", () => expectAnswers(server, { "/closed/a.txt": 403 }));

  it("names an unknown flag", async () => {
    assert.equal(await server.status("/wrong/a"), 500);
    await server.logged(/unknown flag "QSAA"/);
  });
});

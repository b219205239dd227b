import assert from "node:assert/strict";
import { it } from "node:test";
import { childrenOf } from "../process/support.js";
import { pinion } from "../support/command.js";
import { Server, startServer } from "../support/server.js";
import { loading } from "./fcgid-support.js";

const files = { "htdocs/a.script": "secret source" };
const check = (server, options) => pinion(["-t", "-f", server.path("httpd.conf")], options);

function configured(t, config) {
  const server = new Server({ config });
  t.after(() => server.remove());
  return server;
}

it("warns of each line that gives scripts a handler without a module", async (t) => {
  const lines = [
    "AddType application/x-httpd-php .php",
    "AddHandler cgi-script .cgi",
    "SetHandler fcgid-script",
    "SetHandler WSGI-Script",
    "SetHandler proxy:fcgi://127.0.0.1:9",
    "ScriptAlias /run/ /srv/run/",
  ];
  const harmless = "AddHandler php5-script .php5\nAction php5-script /run/php\nAddType text/html .html";
  const config = `${loading("mime", "alias", "actions")}<VirtualHost *>\n${lines.join("\n")}\n${harmless}\n</VirtualHost>`;
  const { status, stderr } = await check(configured(t, config));
  const named = [...stderr.matchAll(/httpd\.conf:\d+: .* as (\w+)_module is not loaded, so the source/g)];
  assert.deepEqual([status, named.map(([, name]) => name)], [0, ["php", "cgi", "fcgid", "wsgi", "proxy", "cgi"]]);
});

it("starts no PHP without a LoadModule line, and logs that the source is sent", async (t) => {
  const config = `AddHandler application/x-httpd-php .script
    <IfModule mod_php.c>\nRequire all denied\n</IfModule>
    <IfModule mod_fcgid.c>\nRequire all denied\n</IfModule>`;
  const server = await startServer(t, { files, config });
  assert.equal((await server.get("/a.script")).text, "secret source");
  await server.logged(/php_module is not loaded, so the source of \S+a\.script is sent/);
  assert.equal(childrenOf(server.run.child.pid).length, 1);
});

it("never sends the source of a script that httpd would have run", async (t) => {
  const server = await startServer(t, { files, config: `${loading("mime", "wsgi")}AddHandler wsgi-script .script` });
  assert.deepEqual([await server.status("/a.script"), await server.status("/a.script")], [500, 500]);
  await server.logged(/needs mod_wsgi, which Pinion lacks, so \S+a\.script is not served/);
  assert.match((await check(server)).stderr, /needs mod_wsgi, which Pinion lacks, so such scripts get 500/);
});

it("names the package if PHP is missing, as an error where scripts need it", async (t) => {
  const config = "LoadModule php_module /usr/lib/apache2/modules/libphp8.2.so\n";
  const options = { env: { PATH: "/nonexistent" } };
  const unused = await check(configured(t, config), options);
  const used = await check(configured(t, `${config}SetHandler application/x-httpd-php`), options);
  assert.deepEqual([unused.status, used.status], [0, 1]);
  for (const { stderr } of [unused, used]) assert.match(stderr, /install php8\.2-fpm or php-fpm/);
});

it("answers 500 for PHP that only .htaccess asks for, if it is missing", async (t) => {
  const server = await startServer(t, {
    files: { ...files, "htdocs/.htaccess": "SetHandler application/x-httpd-php" },
    config: `${loading("php")}<Directory />\nAllowOverride All\n</Directory>`,
    launchOptions: { env: { PATH: "/nonexistent" } },
  });
  assert.equal(await server.status("/a.script"), 500);
  await server.logged(/PHP is not installed.*install php-fpm/);
});

/** Debian's WordPress, on Debian's configuration with mod_php, in a copy of the system that has only loopback. */
import assert from "node:assert/strict";
import fs from "node:fs";
import { it } from "node:test";
import { request } from "../support/client.js";
import { announcedPorts, launch } from "../support/command.js";
import { enterDebianCopy, succeed } from "../support/debian.js";
import { startMariaDb } from "../support/mariadb.js";
import { DEBIAN_PHP } from "./mod-php-support.js";

enterDebianCopy();

const THEME = "/var/lib/wordpress/wp-content/themes/plain";
const SITE = `<VirtualHost *:80>
  DocumentRoot /usr/share/wordpress
  Alias /wp-content /var/lib/wordpress/wp-content
  php_admin_value sendmail_path /bin/true
  <Directory /usr/share/wordpress>
    AllowOverride Limit Options FileInfo
  </Directory>
</VirtualHost>`;

const settingsFor = ({ host, port, database, user, password }) => `<?php
define("DB_HOST", "${host}:${port}");
define("DB_NAME", "${database}");
define("DB_USER", "${user}");
define("DB_PASSWORD", "${password}");
define("WP_DEFAULT_THEME", "plain");
define("WP_HTTP_BLOCK_EXTERNAL", true);
define("DISABLE_WP_CRON", true);`;

async function startSite(t) {
  const database = await startMariaDb();
  t.after(database.stop);
  fs.mkdirSync(THEME);
  for (const [file, text] of Object.entries({
    "/etc/apache2/mods-enabled/php8.2.conf": DEBIAN_PHP,
    "/etc/apache2/sites-available/blog.conf": SITE,
    "/etc/wordpress/config-default.php": settingsFor(database),
    [`${THEME}/style.css`]: "/* Theme Name: Plain */",
    [`${THEME}/index.php`]: '<?php while (have_posts()) { the_post(); the_title("<h1>", "</h1>"); }',
  }))
    fs.writeFileSync(file, text);
  await succeed(`a2dismod mpm_event; a2enmod mpm_prefork rewrite; a2dissite 000-default; a2ensite blog
    mkdir -p /run/apache2; chown www-data /etc/wordpress/htaccess`);
  const wrapper = ["sh", "-c", '. /etc/apache2/envvars; exec "$@"', "sh"];
  const run = launch(["-f", "/etc/apache2/apache2.conf", "-DFOREGROUND"], { wrapper });
  t.after(() => run.child.kill() && run.exited);
  await announcedPorts(run);
  return database;
}

function visitor() {
  const cookies = new Map();
  return async (target, form) => {
    const headers = { Cookie: [...cookies.values()].join("; "), "Content-Type": "application/x-www-form-urlencoded" };
    const response = await request(80, target, {
      headers,
      ...(form && { method: "POST", body: String(new URLSearchParams(form)) }),
    });
    for (const line of response.headers["set-cookie"] ?? []) cookies.set(line.split("=")[0], line.split(";")[0]);
    return response;
  };
}

it("lets WordPress install itself, write its .htaccess and serve a permalink", async (t) => {
  const database = await startSite(t);
  const visit = visitor();
  assert.equal((await visit("/")).headers.location, "http://127.0.0.1/wp-admin/install.php");
  assert.doesNotMatch(fs.readFileSync("/etc/wordpress/htaccess", "utf8"), /^RewriteEngine/m);

  const [log, pwd] = ["ann", "a long pass phrase"];
  const account = { user_name: log, admin_password: pwd, admin_password2: pwd, admin_email: "ann@example.test" };
  assert.match((await visit("/wp-admin/install.php?step=2", { weblog_title: "Notes", ...account })).text, /Success!/);
  assert.equal(await database.query("SELECT user_login FROM wp_users"), log);

  await visit("/wp-login.php");
  assert.equal((await visit("/wp-login.php", { log, pwd })).status, 302);
  const page = "/wp-admin/options-permalink.php";
  const [, _wpnonce] = /name="_wpnonce" value="(\w+)"/.exec((await visit(page)).text);
  await visit(page, { _wpnonce, selection: "custom", permalink_structure: "/notes/%postname%/" });
  await visit(page);
  assert.match(
    fs.readFileSync("/etc/wordpress/htaccess", "utf8"),
    /^# BEGIN WordPress.*^RewriteRule \. \/index\.php/ms,
  );

  const reader = visitor();
  assert.equal((await reader("/?p=1")).headers.location, "http://127.0.0.1/notes/hello-world/");
  const { status, text } = await reader("/notes/hello-world/");
  assert.deepEqual([status, text], [200, "<h1>Hello world!</h1>"]);
  assert.equal((await reader("/notes/no-such-note/")).status, 404);
});

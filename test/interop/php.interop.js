/** Debian's phpLiteAdmin, with its own httpd configuration, on PHP-FPM and SQLite. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { it } from "node:test";
import { Server } from "../support/server.js";
import { until } from "../support/wait.js";

const FPM = `/usr/sbin/${fs.readdirSync("/usr/sbin").find((name) => name.startsWith("php-fpm"))}`;
const PAGE = "/phpliteadmin/phpliteadmin.php";

const pool = (root) => `[global]
error_log = ${root}/logs/fpm.log
[test]
listen = ${root}/fpm.sock
listen.mode = 0666
pm = static
pm.max_children = 2
php_admin_value[session.save_path] = ${root}/sessions
`;

async function startApplication(t) {
  const server = new Server({
    files: { "sessions/": "", "data/notes.sqlite": "" },
    config: `Alias /phpliteadmin \${ROOT}/app
      Include phpliteadmin.conf
      <FilesMatch \\.php$>
        SetHandler "proxy:unix:\${ROOT}/fpm.sock|fcgi://localhost"
      </FilesMatch>`,
  });
  const { root } = server;
  // The application reads its settings from beside itself, so it runs from a copy.
  server.write("app/phpliteadmin.php", fs.readFileSync("/usr/share/phpliteadmin/phpliteadmin.php"));
  server.write(
    "app/phpliteadmin.config.php",
    `<?php $password = "secret"; $directory = false; $databases = [["path" => "${root}/data/notes.sqlite", "name" => "notes"]];`,
  );
  const packaged = fs.readFileSync("/etc/apache2/conf-available/phpliteadmin.conf", "utf8");
  server.write("phpliteadmin.conf", packaged.replaceAll("/usr/share/phpliteadmin", `${root}/app`));
  server.write("fpm.conf", pool(root));
  const fpm = spawn(FPM, ["-F", "-R", "-y", server.path("fpm.conf")], { stdio: "ignore" });
  const exited = once(fpm, "exit");
  t.after(async () => {
    fpm.kill();
    await exited;
    await server.stop();
  });
  await until(() => fs.existsSync(server.path("fpm.sock")), "PHP-FPM's socket");
  return server.start();
}

function visitorOf(server) {
  const cookies = new Map();
  return async (target, form) => {
    const headers = { Cookie: [...cookies.values()].join("; "), "Content-Type": "application/x-www-form-urlencoded" };
    const sent = form && { method: "POST", body: String(new URLSearchParams(form)) };
    const response = await server.request(target, { headers, ...sent });
    for (const line of response.headers["set-cookie"] ?? []) cookies.set(line.split("=")[0], line.split(";")[0]);
    return response.text;
  };
}

const tokenOf = (page) => /name="token" value="([^"]+)"/.exec(page)?.[1];

it("logs in to phpLiteAdmin, writes a row and reads it back", async (t) => {
  const server = await startApplication(t);
  const visit = visitorOf(server);
  const index = await server.get("/phpliteadmin/");
  assert.equal(index.status, 301);
  assert.ok(index.headers.location.endsWith(PAGE));

  await visit(PAGE, { token: tokenOf(await visit(PAGE)), password: "secret", login: "Log In", proc_login: "true" });
  const token = tokenOf(await visit(`${PAGE}?view=sql`));
  const queryval = "CREATE TABLE notes (body TEXT); INSERT INTO notes VALUES ('café ' || (6 * 7))";
  await visit(`${PAGE}?view=sql`, { token, queryval, delimiter: ";", query: "Go" });

  const rows = `${PAGE}?action=row_view&table=notes`;
  assert.match(await visit(rows), /caf&eacute; 42/);
  assert.match(server.read("data/notes.sqlite"), /café 42/);
  assert.doesNotMatch(await visitorOf(server)(rows), /caf&eacute; 42/);
});

/** Logins against real databases, from an installation that the server's User cannot read. */
import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { after, before, describe, it } from "node:test";
import { promisify } from "node:util";
import { SQL_CONFIG, SQL_FILES, SQL_TABLES, testSqlSite } from "../auth/sql-site.js";
import { basic } from "../auth/support.js";
import { PINION, pinion } from "../support/command.js";
import { startMariaDb } from "../support/mariadb.js";
import { startPostgresql } from "../support/postgresql.js";
import { Server, startServer } from "../support/server.js";
import { Site } from "../support/site.js";

const run = promisify(execFile);
const PROJECT = path.resolve(PINION, "../../../..");
const USER = process.getuid() === 0 ? "User nobody\n" : "";

/** Returns the options that launch the copy in place of the project's own command. */
function install(...names) {
  const site = new Site();
  after(() => site.remove());
  fs.chmodSync(site.root, 0o700);
  execFileSync("cp", ["-rL", ...names, site.root], { cwd: PROJECT });
  return { wrapper: ["sh", "-c", 'node=$1; shift 2; exec "$node" "$0" "$@"', site.path("dist/src/cli/main.js")] };
}

const launchOptions = install("package.json", "dist", "node_modules");

for (const [name, start, driver, passwordName] of [
  ["MariaDB", startMariaDb, "mysql", "pass"],
  ["PostgreSQL", startPostgresql, "pgsql", "password"],
]) {
  describe(name, () => {
    let database;
    let server;
    const configOf = (more = "") => {
      const { host, port, user, password } = database;
      const params = `host=${host} port=${port} dbname=${database.database} user=${user} ${passwordName}=${password}`;
      return `${USER}DBDriver ${driver}\nDBDParams "${params} ${more}"\n${SQL_CONFIG}`;
    };
    before(async () => {
      database = await start();
      await database.query(`${driver === "mysql" ? "SET NAMES utf8mb4;" : ""}${SQL_TABLES}`);
      server = new Server({ config: configOf(), files: SQL_FILES, launchOptions });
      await server.start();
    });
    after(() => Promise.all([server?.stop(), database?.stop()]));
    const status = () => server.status("/users/", basic("ann"));

    testSqlSite(() => ({ server, query: database.query }));

    it("lets curl log in with Digest", async () => {
      const curl = (login) => run("curl", ["-sf", "--digest", "-u", login, `http://127.0.0.1:${server.port}/digest/`]);
      assert.equal((await curl("ann:password")).stdout, "digest");
      await assert.rejects(curl("ann:wrong"));
    });

    it("goes on when the server has closed the idle connections", async () => {
      assert.deepEqual(await Promise.all(Array.from({ length: 30 }, status)), Array(30).fill(200));
      await database.query(
        driver === "mysql"
          ? `KILL USER '${database.user}'`
          : "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND datname IS NOT NULL",
      );
      assert.equal(await status(), 200);
    });

    it("runs DBDInitSQL, and gives up a query that hangs", async (t) => {
      const hang = `SELECT ${driver === "mysql" ? "SLEEP" : "pg_sleep"}(20)`;
      const config = `${configOf()}Timeout 2\nDBDInitSQL "CREATE TEMPORARY TABLE own AS SELECT 'made' AS word"
        RewriteMap own "dbd:SELECT word FROM own"\nRewriteMap hang "dbd:${hang}"
        RewriteRule ^/own /\${own:} [R,L]\nRewriteRule ^/hang /\${hang:} [R,L]`;
      const other = await startServer(t, { config });
      assert.equal(await other.status("/hang"), 500);
      assert.match((await other.get("/own")).headers.location, /\/made$/);
    });

    if (driver === "pgsql") {
      it("refuses a certificate that sslmode wants verified", async (t) => {
        const other = await startServer(t, { config: configOf("sslmode=verify-full"), files: SQL_FILES });
        assert.equal(await other.status("/users/", basic("ann")), 500);
        await other.logged(/certificate/);
      });
    }

    it("admits nobody once it is down", async () => {
      await database.stop();
      assert.deepEqual([await status(), await server.status("/map/one")], [500, 500]);
      assert.equal(await server.status("/open.txt"), 200);
    });
  });
}

describe("an SQLite file that another program has open", () => {
  for (const mode of ["DELETE", "WAL"]) {
    it(`is read as last committed, in a folder that User cannot write to (${mode})`, async (t) => {
      const config = `${USER}DBDriver sqlite3\nDBDParams \${ROOT}/users.db\n${SQL_CONFIG}`;
      const server = await startServer(t, { config, files: SQL_FILES, launchOptions });
      const script = `import json, sqlite3, sys
db = sqlite3.connect(sys.argv[1], isolation_level=None)
for line in sys.stdin:
    for sql in json.loads(line).split(";"): db.execute(sql)
    print(flush=True)`;
      const writer = spawn("python3", ["-c", script, server.path("users.db")]);
      t.after(() => writer.kill());
      const query = (sql) => writer.stdin.write(`${JSON.stringify(sql)}\n`) && once(writer.stdout, "data");
      const status = () => server.status("/users/", basic("ann"));
      await query(`PRAGMA journal_mode = ${mode}; ${SQL_TABLES}`);
      assert.equal(await status(), 200);
      await query("BEGIN; DELETE FROM users");
      assert.equal(await status(), 200);
      await query("COMMIT");
      assert.equal(await status(), 401);
    });
  }
});

describe("an installation without the drivers", () => {
  const bare = install("package.json", "dist");

  it("names the missing package under -t", async (t) => {
    const server = new Server({ config: "DBDriver pgsql" });
    t.after(() => server.remove());
    const { status, stderr } = await pinion(["-t", "-f", server.path("httpd.conf")], bare);
    assert.equal(status, 1);
    assert.match(stderr, /DBDriver pgsql needs the package pg; .*npm install pg/);
  });
});

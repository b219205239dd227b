/** A MariaDB server of a test's own, from Debian's mariadb-server. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { freePort } from "./command.js";
import { Site } from "./site.js";
import { until } from "./wait.js";

const run = promisify(execFile);
const SMALL = ["--innodb-buffer-pool-size=16M", "--innodb-log-file-size=4M", "--innodb-flush-log-at-trx-commit=0"];
const AS_ROOT = process.getuid() === 0 ? ["--user=root"] : [];

/**
 * Starts one on a free loopback port, with an empty database and a user who may do anything in it. Resolves to `host`,
 * `port`, `database`, `user` and `password`; `query(sql)`, which gives the rows as tab-separated lines; and `stop()`,
 * which removes the data and may be called twice.
 */
export async function startMariaDb({ database = "test_db", user = "tester", password = "secret" } = {}) {
  const site = new Site();
  const [host, port] = ["127.0.0.1", await freePort()];
  const common = ["--no-defaults", `--datadir=${site.path("data")}`, "--skip-name-resolve", ...SMALL, ...AS_ROOT];
  const socket = `--socket=${site.path("mariadb.sock")}`;
  const ask = async (sql, ...options) =>
    (await run("mariadb", ["--no-defaults", socket, "-uroot", "-NB", ...options, "-e", sql])).stdout.trimEnd();
  let server;
  let exited;
  const stop = async () => {
    server?.kill("SIGKILL");
    await exited;
    site.remove();
  };
  try {
    await run("mariadb-install-db", [...common, "--skip-test-db", "--auth-root-authentication-method=normal"]);
    const log = `--log-error=${site.path("logs/error.log")}`;
    server = spawn("/usr/sbin/mariadbd", [...common, socket, log, `--bind-address=${host}`, `--port=${port}`], {
      stdio: "ignore",
    });
    exited = once(server, "exit");
    const isUp = () => {
      if (server.exitCode !== null) throw new Error(`MariaDB did not start: ${site.read("logs/error.log")}`);
      return ask("SELECT 1").catch(() => false);
    };
    await until(isUp, "MariaDB", 60_000);
    await ask(`DELETE FROM mysql.global_priv WHERE User = 'root' AND Host <> 'localhost'; FLUSH PRIVILEGES;
      CREATE DATABASE ${database}; GRANT ALL ON ${database}.* TO '${user}'@'${host}' IDENTIFIED BY '${password}'`);
  } catch (error) {
    await stop();
    throw error;
  }
  return { host, port, database, user, password, query: (sql) => ask(sql, `--database=${database}`), stop };
}

/** A PostgreSQL server of a test's own, from Debian's postgresql. */
import { execFile } from "node:child_process";
import fs from "node:fs";
import { promisify } from "node:util";
import { localhostCertificate } from "./certificates.js";
import { freePort } from "./command.js";
import { Site } from "./site.js";

const run = promisify(execFile);
const RELEASES = "/usr/lib/postgresql";
/** It refuses to run as root. */
const ACCOUNT = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

/**
 * Starts one on a free loopback port, offering TLS. Resolves to `host`, `port`, `database`, `user` and `password`;
 * `query(sql)`, which gives the rows as lines; and `stop()`, which removes the data and may be called twice.
 */
export async function startPostgresql({ user = "tester", password = "secret" } = {}) {
  const { cert, key } = await localhostCertificate();
  const site = new Site({ password, "server.crt": cert, "server.key": key });
  fs.chmodSync(site.path("server.key"), 0o600);
  if (ACCOUNT.uid) for (const name of ["", "server.key"]) fs.chownSync(site.path(name), ACCOUNT.uid, ACCOUNT.gid);
  const [host, port, database] = ["127.0.0.1", await freePort(), "postgres"];
  const bin = `${RELEASES}/${Math.max(...fs.readdirSync(RELEASES).map(Number))}/bin`;
  const env = { PGDATA: site.path("data"), PGPASSWORD: password, PGCLIENTENCODING: "UTF8" };
  const tool = async (name, ...args) => (await run(`${bin}/${name}`, args, { ...ACCOUNT, env, cwd: site.root })).stdout;
  const stop = async () => {
    if (fs.existsSync(site.path("data/postmaster.pid"))) await tool("pg_ctl", "stop", "-m", "immediate");
    site.remove();
  };
  const tls = `-c ssl=on -c ssl_cert_file=${site.path("server.crt")} -c ssl_key_file=${site.path("server.key")}`;
  try {
    await tool("initdb", "-U", user, "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-sync");
    await tool("pg_ctl", "start", "-l", "server.log", "-o", `-h ${host} -p ${port} -k ${site.root} -F ${tls}`);
  } catch (error) {
    await stop();
    throw error;
  }
  const query = (sql) => tool("psql", "-XAt", "-h", host, "-p", String(port), "-U", user, "-d", database, "-c", sql);
  return { host, port, database, user, password, query, stop };
}

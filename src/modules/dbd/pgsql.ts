import { createHash } from "node:crypto";
import { userInfo } from "node:os";
import type { ConnectionOptions } from "node:tls";
import type * as Pg from "pg";
import { type Connection, resultOf, type Target } from "./connection.js";
import { packageOf } from "./drivers.js";
import { type Params, readPgsqlParams } from "./params.js";

const DEFAULT_SOCKETS = "/var/run/postgresql";
const AS_TEXT = { getTypeParser: () => (text: string) => text } as Pg.CustomTypesConfig;

/** By libpq's modes, in which a root certificate makes "require" verify too. */
function tlsOf({ host, sslmode = "prefer", sslrootcert, sslcert, sslkey }: Params, target: Target): ConnectionOptions {
  const [ca, cert, key] = [sslrootcert, sslcert, sslkey].map((path) => (path ? target.readFile(path) : undefined));
  const rejectUnauthorized = sslmode.startsWith("verify") || (sslmode === "require" && ca !== undefined);
  const identity = sslmode === "verify-full" ? { host } : { checkServerIdentity: () => undefined };
  return { ca, cert, key, rejectUnauthorized, ...identity };
}

export function connect(target: Target): Connection {
  const { Client } = packageOf("pgsql") as typeof Pg;
  const params = readPgsqlParams(target.params);
  const { sslmode = "prefer", password, options, application_name } = params;
  const host = params.hostaddr || params.host || DEFAULT_SOCKETS;
  const user = params.user || userInfo().username;
  let client: Pg.Client | undefined;
  let isClosed = false;
  async function open(ssl: ConnectionOptions | false): Promise<void> {
    if (isClosed) throw new Error("the connection was given up");
    const login = { user, password, database: params.dbname || user, options, application_name };
    client = new Client({ host, port: Number(params.port) || 5432, ssl, ...login });
    // The next query reports it.
    client.on("error", () => {});
    await client.connect();
  }
  const drop = (): void => void client?.connection.stream.destroy();
  async function start(): Promise<void> {
    const triesTls = sslmode !== "disable" && !host.startsWith("/");
    await open(triesTls && tlsOf(params, target)).catch((error: NodeJS.ErrnoException) => {
      // 28000 is pg_hba.conf's refusal, which may be of TLS alone.
      const isRefused = error.code === "28000" || error.message.includes("does not support SSL");
      if (!triesTls || !isRefused || !["prefer", "allow"].includes(sslmode)) throw error;
      drop();
      return open(false);
    });
    for (const sql of target.initSql) await client?.query(sql);
  }
  return {
    ready: start(),
    async query({ statement, values }) {
      const text = statement.reduce((before, part, index) => `${before}$${index}${part}`);
      // With a name, it is prepared once for each connection.
      const name = createHash("sha1").update(text).digest("hex");
      const result = await (client as Pg.Client).query({ name, text, values, rowMode: "array", types: AS_TEXT });
      const columns = result.fields.map((field) => field.name);
      return resultOf(columns, result.rows);
    },
    close() {
      isClosed = true;
      drop();
    },
  };
}

import { createConnection } from "node:net";
import { userInfo } from "node:os";
import type * as Mysql from "mysql2";
import { type Connection, resultOf, type Target } from "./connection.js";
import { packageOf } from "./drivers.js";
import { readMysqlParams } from "./params.js";

const DEFAULT_SOCKET = "/run/mysqld/mysqld.sock";

export function connect({ params, initSql }: Target): Connection {
  const { host, port, sock, user, pass, dbname } = readMysqlParams(params);
  // As in MySQL's own library, "localhost" means the Unix socket.
  const isLocal = !host || host === "localhost";
  // Its own socket, since the package can end one only by agreement with the server.
  const socket = createConnection(
    isLocal ? { path: sock || DEFAULT_SOCKET } : { host, port: Number(port) || 3306, noDelay: true },
  );
  const client = (packageOf("mysql") as typeof Mysql).createConnection({
    stream: socket,
    user: user || userInfo().username,
    password: pass,
    database: dbname,
    connectTimeout: 0,
    flags: ["-LOCAL_FILES"],
    rowsAsArray: true,
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
  });
  // The next query reports it.
  client.on("error", () => {});
  const call = (start: (done: (error: Error | null, ...results: unknown[]) => void) => void): Promise<unknown[]> =>
    new Promise((resolve, reject) => start((error, ...results) => (error ? reject(error) : resolve(results))));
  async function start(): Promise<void> {
    await call((done) => client.connect(done));
    for (const sql of initSql) await call((done) => client.query(sql, done));
  }
  return {
    ready: start(),
    async query({ statement, values }) {
      const [rows, fields = []] = await call((done) => client.execute(statement.join("?"), values, done));
      const columns = (fields as Mysql.FieldPacket[]).map(({ name }) => name);
      return resultOf(columns, Array.isArray(rows) ? rows : []);
    },
    close: () => socket.destroy(),
  };
}

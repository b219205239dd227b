/** The file is opened for each query, so a replaced one is seen at once. */
import type * as Sqlite from "node-sqlite3-wasm";
import { readSqlite, writeSqlite } from "../../api/sqlite-file.js";
import { type Connection, type Query, type Result, resultOf, type Target } from "./connection.js";
import { packageOf } from "./drivers.js";

export function connect({ params, initSql }: Target): Connection {
  const { Database } = packageOf("sqlite3") as typeof Sqlite;
  function run(path: string, { statement, values, isUpdate }: Query): Result {
    const database = new Database(path, { fileMustExist: true, readOnly: !isUpdate });
    try {
      // Without shared memory, a write-ahead log can be read only in this mode.
      if (!isUpdate) database.exec("PRAGMA locking_mode = EXCLUSIVE");
      for (const sql of initSql) database.exec(sql);
      const rows = database.all(statement.join("?"), values);
      return resultOf(Object.keys(rows[0] ?? {}), rows.map(Object.values));
    } finally {
      database.close();
    }
  }
  return {
    ready: Promise.resolve(),
    query: (query) => (query.isUpdate ? writeSqlite : readSqlite)(params, query.signal, (path) => run(path, query)),
    close() {},
  };
}

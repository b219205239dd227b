/** The file is opened for each query, so a replaced one is seen at once. */
import type * as Sqlite from "node-sqlite3-wasm";
import { readSqlite, writeSqlite } from "../../api/sqlite-file.js";
import { type Connection, type Query, type Result, resultOf, type Target } from "./connection.js";
import { packageOf } from "./drivers.js";

type Prepared = Sqlite.Statement & { _getColumnNames(): string[] };

/**
 * The package keys a row by its columns' names, so another column could take the first's place, which is the hash's: one
 * of the same name, or one named by a number. It has no public way to give them by position.
 */
function runPrepared(prepared: Prepared, values: string[]): Result {
  try {
    const columns = prepared._getColumnNames();
    prepared._getColumnNames = () => Object.keys(columns);
    return resultOf(columns, prepared.all(values).map(Object.values));
  } finally {
    prepared.finalize();
  }
}

export function connect({ params, initSql }: Target): Connection {
  const { Database } = packageOf("sqlite3") as typeof Sqlite;
  function run(path: string, { statement, values, isUpdate }: Query): Result {
    const database = new Database(path, { fileMustExist: true, readOnly: !isUpdate });
    try {
      // Without shared memory, a write-ahead log can be read only in this mode.
      if (!isUpdate) database.exec("PRAGMA locking_mode = EXCLUSIVE");
      for (const sql of initSql) database.exec(sql);
      return runPrepared(database.prepare(statement.join("?")) as Prepared, values);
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

import { type RequireFrom, requireInstalled } from "../../api/optional-packages.js";
import type { Connection, Target } from "./connection.js";
import { readMysqlParams, readPgsqlParams } from "./params.js";

interface Driver {
  readonly packageName: string;
  /** See `requireInstalled`. */
  readonly loadRest?: (requireFrom: RequireFrom) => void;
  /** Throws a ConfigError. */
  readonly checkParams?: (params: string) => unknown;
  load(): Promise<{ connect(target: Target): Connection }>;
}

export const DRIVERS = {
  sqlite3: { packageName: "node-sqlite3-wasm", load: () => import("./sqlite.js") },
  mysql: {
    packageName: "mysql2",
    loadRest(requireFrom) {
      (requireFrom("lib/parsers/string.js", "iconv-lite") as typeof import("iconv-lite")).encodingExists("cesu8");
      requireFrom("lib/commands/client_handshake.js", "./auth_switch");
    },
    checkParams: readMysqlParams,
    load: () => import("./mysql.js"),
  },
  pgsql: {
    packageName: "pg",
    loadRest: (requireFrom) => requireFrom("client.js", "pgpass"),
    checkParams: readPgsqlParams,
    load: () => import("./pgsql.js"),
  },
} satisfies Record<string, Driver>;

export type DriverName = keyof typeof DRIVERS;

export const driverOf = (name: DriverName): Driver => DRIVERS[name];

export const packageOf = (name: DriverName): unknown =>
  requireInstalled(driverOf(name).packageName, driverOf(name).loadRest);

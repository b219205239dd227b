import { append, ConfigError, type Directive, defineModule, withoutEffect } from "../../api/index.js";
import { isInstalled } from "../../api/optional-packages.js";
import { DRIVERS, type DriverName, driverOf, packageOf } from "./drivers.js";

export interface Settings {
  readonly driver: DriverName | undefined;
  readonly params: string;
  readonly initSql: readonly string[];
  readonly persists: boolean;
  readonly min: number;
  readonly keep: number;
  readonly max: number;
  readonly idleSeconds: number;
}

const COUNTS = { min: 1, keep: 2, max: 10, idleSeconds: 300 };
const NAMES = Object.keys(DRIVERS) as DriverName[];

const count = (key: keyof typeof COUNTS, summary: string, least = 0): Directive<Settings> => ({
  summary,
  syntax: key === "idleSeconds" ? "seconds" : "number",
  default: String(COUNTS[key]),
  context: "server",
  read: (args) => ({ [key]: args.integer(least, 2_000_000) }),
});

export default defineModule<Settings>({
  name: "dbd",
  isOnDemand: true,
  summary: "Connections to an SQL database, for authn_dbd, authz_dbd and rewrite maps.",
  defaults: { driver: undefined, params: "", initSql: [], persists: true, ...COUNTS },
  merge: { initSql: append },
  directives: {
    DBDriver: {
      summary: "The kind of database. They need the npm packages node-sqlite3-wasm, mysql2 (for MariaDB too) and pg.",
      syntax: NAMES.join("|"),
      context: "server",
      read: (args) => ({ driver: args.choice(...NAMES) }),
    },
    DBDParams: {
      summary:
        "Where it is: SQLite's file, or name=value pairs. A query has 10 seconds, whatever time limits they name.",
      syntax: "parameters",
      context: "server",
      read: (args) => ({ params: args.word() }),
    },
    DBDInitSQL: {
      summary: "A statement to run on each new connection.",
      syntax: "statement",
      context: "server",
      read: (args) => ({ initSql: [args.word()] }),
    },
    DBDPersist: {
      summary: "Whether a connection is used again.",
      syntax: "On|Off",
      default: "On",
      context: "server",
      read: (args) => ({ persists: ["On", "1"].includes(args.choice("On", "Off", "1", "0")) }),
    },
    DBDMin: count("min", "Like DBDKeep, since a connection is opened only when it is needed."),
    DBDKeep: count("keep", "How many idle connections each worker thread keeps for good."),
    DBDMax: count("max", "The most connections of each worker thread. Further queries wait.", 1),
    DBDExptime: count("idleSeconds", "How long any other idle connection is kept."),
    DBDPrepareSQL: withoutEffect(
      "no module of Pinion's looks a statement up by its label.",
      "statement label",
      "server",
    ),
  },
  setServerPolicy(policy, { driver, params }) {
    if (!driver) return;
    const { packageName, checkParams } = driverOf(driver);
    if (!isInstalled(packageName)) {
      const remedy = `install it where Pinion is installed: npm install ${packageName}`;
      throw new ConfigError(`DBDriver ${driver} needs the package ${packageName}; ${remedy}`);
    }
    checkParams?.(params);
    policy.dbDriver = driver;
  },
  startThread({ policy }) {
    for (const name of NAMES) if (policy.servers.some(({ dbDriver }) => dbDriver === name)) packageOf(name);
  },
});

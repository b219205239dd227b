/** A worker thread's connections to each database. */
import { WorkQueue } from "../../api/costly-work.js";
import { Refusal, type Request, serverSettings } from "../../api/index.js";
import { fromText, toText } from "../../http/bytes.js";
import type { Connection, Query, Result, Statement } from "./connection.js";
import { type DriverName, driverOf } from "./drivers.js";
import dbd, { type Settings } from "./index.js";

/** For the wait for a connection, the login and the query together, unless Timeout is shorter. */
const TIME_LIMIT_MS = 10_000;
const NO_ROWS: Result = { columns: [], rows: [] };

/** Settles as `work` does, unless the time runs out first. */
function within<Value>(signal: AbortSignal, work: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    if (signal.aborted) reject(signal.reason);
    signal.addEventListener("abort", () => reject(signal.reason));
  });
}

class Pool {
  private readonly queue: WorkQueue<Result>;
  /** The most recently used is last. */
  private readonly idle: { readonly connection: Connection; readonly timer: NodeJS.Timeout }[] = [];

  constructor(
    private readonly driver: DriverName,
    private readonly settings: Settings,
  ) {
    this.queue = new WorkQueue("database connections", settings.max);
  }

  run(request: Request, query: Query): Promise<Result> {
    return this.queue.run(request, async () => {
      query.signal.throwIfAborted();
      const reused = this.idle.pop();
      clearTimeout(reused?.timer);
      try {
        if (reused) return await this.use(request, reused.connection, query);
      } catch (error) {
        // The server may have closed it while it was idle, so a new one gets the last word.
        if (query.signal.aborted) throw error;
      }
      return this.use(request, await this.connect(request), query);
    });
  }

  private async connect({ files }: Request): Promise<Connection> {
    const { params, initSql } = this.settings;
    const readFile = (path: string): Buffer => {
      const content = files.read(fromText(path));
      if (typeof content === "string") throw new Error(`cannot read ${path} (${content})`);
      return content;
    };
    const { connect } = await driverOf(this.driver).load();
    return connect({ params: toText(params), initSql: initSql.map(toText), readFile });
  }

  private async use({ exchange }: Request, connection: Connection, query: Query): Promise<Result> {
    let isKept = false;
    try {
      await within(query.signal, connection.ready);
      exchange.channel.markRunning();
      const result = await within(query.signal, connection.query(query));
      // An open connection would keep `pinion explain` from ending.
      isKept = this.settings.persists && !exchange.steps;
      return result;
    } finally {
      if (isKept) this.keep(connection);
      else connection.close();
    }
  }

  private keep(connection: Connection): void {
    const { min, keep, idleSeconds } = this.settings;
    const expire = (): void => {
      if (this.idle.length <= Math.max(min, keep)) return;
      this.idle.splice(this.idle.indexOf(entry), 1);
      connection.close();
    };
    const entry = { connection, timer: setTimeout(expire, 1000 * idleSeconds).unref() };
    this.idle.push(entry);
  }
}

/** Virtual hosts with equal settings share one. */
const pools = new Map<string, Pool>();

function poolOf(request: Request): Pool {
  const settings = request.server.scope.settings(dbd);
  if (!settings.driver) throw new Error("no DBDriver is set");
  const key = JSON.stringify(settings);
  const pool = pools.get(key) ?? new Pool(settings.driver, settings);
  pools.set(key, pool);
  return pool;
}

/** A listing asks about each of its files, and must not cost a query each time. */
const asked = new WeakMap<Request["exchange"], Map<string, Promise<Result>>>();

async function ask(request: Request, query: Omit<Query, "signal">): Promise<Result> {
  const limitMs = Math.min(TIME_LIMIT_MS, request.settings(serverSettings).timeoutMs);
  const timeLimit = new AbortController();
  const timer = setTimeout(() => timeLimit.abort(), limitMs);
  try {
    return await poolOf(request).run(request, { ...query, signal: timeLimit.signal });
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    const cause = timeLimit.signal.aborted ? `it did not answer within ${limitMs / 1000} seconds` : message || code;
    if (!(error instanceof Refusal)) request.log("error", "dbd", `the database failed: ${fromText(cause ?? "")}`);
    throw new Refusal(500);
  } finally {
    clearTimeout(timer);
  }
}

export function runStatement(
  request: Request,
  statement: Statement,
  given: readonly string[],
  isUpdate: boolean,
): Promise<Result> {
  const { exchange, inputs } = request;
  inputs.forbidCaching("it asks a database");
  const values = given.slice(0, statement.length - 1).map(toText);
  // Bytes that are not UTF-8, or a NUL, would reach the database as another value, which might be someone's name.
  const isText = values.every((value, index) => fromText(value) === given[index] && !value.includes("\0"));
  if (!isText || (isUpdate && exchange.steps)) return Promise.resolve(NO_ROWS);
  const results = asked.get(exchange) ?? new Map<string, Promise<Result>>();
  if (isUpdate) results.clear();
  const key = JSON.stringify([statement, values]);
  const result = results.get(key) ?? ask(request, { statement, values, isUpdate });
  if (!isUpdate) asked.set(exchange, results.set(key, result));
  return result;
}

/** What the pool asks of a driver. */
import { asBuffer, fromText } from "../../http/bytes.js";

/** The SQL before, between and after the parameters, as ordinary text. */
export type Statement = readonly string[];

/** In byte strings. NULL is undefined. */
export interface Result {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly (string | undefined)[])[];
}

export interface Query {
  readonly statement: Statement;
  /** Ordinary text, one for each parameter. */
  readonly values: string[];
  readonly isUpdate: boolean;
  readonly signal: AbortSignal;
}

export interface Connection {
  /** Resolves once it has logged in and run DBDInitSQL. */
  readonly ready: Promise<unknown>;
  query(query: Query): Promise<Result>;
  /** At once, whatever it is doing. */
  close(): void;
}

export interface Target {
  /** DBDParams and DBDInitSQL, as ordinary text. */
  readonly params: string;
  readonly initSql: readonly string[];
  readFile(path: string): Buffer;
}

function fieldOf(value: unknown): string | undefined {
  if (value === null || value === undefined) return undefined;
  return value instanceof Uint8Array ? asBuffer(value).toString("latin1") : fromText(String(value));
}

export const resultOf = (columns: readonly string[], rows: readonly (readonly unknown[])[]): Result => ({
  columns: columns.map(fromText),
  rows: rows.map((row) => row.map(fieldOf)),
});

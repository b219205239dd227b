/** SQL for other modules. Values reach the database as a prepared statement's parameters, never in its text. */
import type { Arguments, Request } from "../../api/index.js";
import { toText } from "../../http/bytes.js";
import type { Result, Statement } from "./connection.js";

export type { Statement };

/** APR's formats. It passes every value as text, whatever the letter. */
const FORMAT = /%(?:%|pD[a-z]|(?:hh?|ll?)[duf]|[a-zA-Z])/g;

/** `maxValues` is how many values the directive has for it. */
export function readStatement(args: Arguments, sql: string, maxValues: number): Statement {
  const parts = toText(sql)
    .replace(FORMAT, (format) => (format === "%%" ? "%" : "\0"))
    .split("\0");
  if (parts.length - 1 > maxValues)
    args.fail(`the query may have at most ${maxValues} %s; write %% for a percent sign`);
  if (parts.some((part, index) => part.endsWith("'") && parts[index + 1]?.startsWith("'")))
    args.fail("%s is a parameter, so it must not stand in quotes");
  return parts;
}

/** Both throw a Refusal with 500, and log why, if the database fails or does not answer in time. */
export const select = async (request: Request, statement: Statement, values: readonly string[]): Promise<Result> =>
  (await import("./pool.js")).runStatement(request, statement, values, false);

export const update = async (request: Request, statement: Statement, values: readonly string[]): Promise<Result> =>
  (await import("./pool.js")).runStatement(request, statement, values, true);

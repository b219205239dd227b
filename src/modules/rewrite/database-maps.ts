/** RewriteMap's dbm, dbd and fastdbd. Such a map may be a list of who is kept out, so a failure is never "no entry". */
import { dbmTypeOf, fetchDbm } from "../../api/dbm/index.js";
import type { Arguments, Request } from "../../api/index.js";
import { readStatement, select } from "../dbd/api.js";
import { refuse } from "./engine.js";
import type { RewriteMap } from "./run.js";

const MAX_KEPT_ANSWERS = 10_000;

export function dbmMap(args: Arguments, written: string, type: string): RewriteMap {
  const file = { path: args.resolve(written), type: dbmTypeOf(args, type) };
  return async (key, request) => {
    const value = await fetchDbm(request, file, key);
    return value instanceof Error ? refuse(request, 500, `AH00656: the RewriteMap ${value.message}`) : value;
  };
}

export function dbdMap(args: Arguments, sql: string, keepsAnswers: boolean): RewriteMap {
  if (!args.catalog.has("dbd")) args.fail("the map needs: LoadModule dbd_module modules/mod_dbd.so");
  const statement = readStatement(args, sql, 1);
  const ask = async (key: string, request: Request): Promise<string | undefined> => {
    const { rows } = await select(request, statement, [key]);
    return rows[rows.length > 1 ? Math.floor(request.inputs.random() * rows.length) : 0]?.[0];
  };
  if (!keepsAnswers) return ask;
  // Virtual hosts that inherit the map may each have a database of their own.
  const answers = new WeakMap<Request["server"], Map<string, string | undefined>>();
  return async (key, request) => {
    const kept = answers.get(request.server) ?? new Map<string, string | undefined>();
    answers.set(request.server, kept);
    if (kept.has(key)) return kept.get(key);
    const value = await ask(key, request);
    if (kept.size >= MAX_KEPT_ANSWERS) kept.clear();
    kept.set(key, value);
    return value;
  };
}

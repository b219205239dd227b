/** What Header and RequestHeader can do to a set of headers. */

import { type Arguments, compilePattern, type Pattern, type Request, substitute } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { splitList } from "../../http/fields.js";
import { compileValue } from "./value.js";

export interface Table {
  has(name: string): boolean;
  get(name: string): string | undefined;
  getAll(name: string): string[];
  add(name: string, value: string): void;
  append(name: string, value: string): void;
  set(name: string, value: string): void;
  unset(name: string): void;
}

export type Action = (table: Table, request: Request) => void;

/** RFC 9110 §5.3: a request's repeated lines mean the same as one list, which is how they are kept. */
export function requestTable({ headersIn }: Request): Table {
  const get = (name: string): string | undefined => headersIn.get(name);
  const getAll = (name: string): string[] => [get(name)].filter((value) => value !== undefined);
  const append = (name: string, value: string): void => headersIn.set(name, [...getAll(name), value].join(", "));
  return {
    get,
    getAll,
    append,
    add: append,
    has: (name) => headersIn.has(name),
    set: (name, value) => headersIn.set(name, value),
    unset: (name) => headersIn.set(name, undefined),
  };
}

function replaceIn(text: string, pattern: Pattern, replacement: () => string, isRepeated: boolean): string {
  let done = "";
  let at = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text, at)) {
    done += text.slice(at, match.index) + substitute(replacement(), match.groups);
    at = match.end;
    // An empty match would be found again for ever.
    if (!isRepeated || match.end === match.index || at === text.length) break;
  }
  return done + text.slice(at);
}

function readEdit(args: Arguments, name: string, isType: boolean, isRepeated: boolean): Action {
  const pattern = args.pattern();
  const value = compileValue(args, args.word());
  return (table, request) => {
    const edit = (text: string): string => replaceIn(text, pattern, () => value(request), isRepeated);
    if (isType && request.contentType !== undefined) request.contentType = edit(request.contentType);
    const edited = table.getAll(name).map(edit);
    if (edited.length > 0) table.unset(name);
    for (const text of edited) table.add(name, text);
  };
}

function readEcho(args: Arguments): Action {
  const pattern = compilePattern(args.optional() ?? "");
  return (table, { headersIn }) => {
    for (const name of headersIn.names(pattern)) table.add(name, headersIn.get(name) ?? "");
  };
}

function readWrite(args: Arguments, verb: string, name: string, isType: boolean): Action {
  const value = compileValue(args, args.word());
  return (table, request) => {
    if (verb === "setifempty" && table.has(name)) return;
    const text = value(request);
    if (verb === "add") table.add(name, text);
    else if (verb === "append") table.append(name, text);
    else if (verb === "merge") merge(table, name, text);
    else if (verb === "note") note(request, text, table.get(name));
    else {
      table.set(name, text);
      if (isType) request.contentType = text;
    }
  };
}

function merge(table: Table, name: string, member: string): void {
  if (!splitList(table.get(name) ?? "").includes(member)) table.append(name, member);
}

function note({ notes }: Request, name: string, value: string | undefined): void {
  if (value === undefined) notes.delete(name);
  else notes.set(name, value);
}

export function readAction(args: Arguments, isResponse: boolean): Action {
  const verb = args.choice("add", "append", "echo", "edit", "edit*", "merge", "note", "set", "setifempty", "unset");
  if (verb === "echo") return isResponse ? readEcho(args) : args.fail("only Header can echo");
  const name = (args.optional() ?? "").replace(/:.*/s, "");
  const isType = isResponse && lowerCase(name) === "content-type";
  if (verb === "edit" || verb === "edit*") return readEdit(args, name, isType, verb === "edit*");
  if (verb !== "unset") return readWrite(args, verb, name, isType);
  return (table, request) => {
    table.unset(name);
    if (isType) request.contentType = undefined;
  };
}

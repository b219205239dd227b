/** Handlers that run a script. Where no module takes one, the script is served like any file, and its source is sent. */
import { lowerCase } from "../http/bytes.js";
import type { Catalog } from "./catalog.js";
import type { Problems } from "./errors.js";
import { type Node, splitWords } from "./syntax.js";

/** With the names that hosting companies give to each of their versions. */
export const PHP_HANDLER = /^((application\/)?x-httpd-(ea-|alt-)?php[\d.]*(-source)?|php[\d.]*-script)$/;

/** Each with the modules that take it, the usual one first. */
const HANDLERS: readonly (readonly [handler: RegExp, ...modules: string[]])[] = [
  [PHP_HANDLER, "php", "php5", "php7", "php8", "suphp", "lsapi"],
  [/^(cgi-script|application\/x-httpd-cgi)$/, "cgi", "cgid"],
  [/^fcgid-script$/, "fcgid"],
  [/^fastcgi-script$/, "fastcgi"],
  [/^wsgi-script$/, "wsgi"],
  [/^(perl-script|modperl)$/, "perl"],
  [/^lua-script$/, "lua"],
  [/^(mod_python|python-program)$/, "python"],
  [/^proxy:/, "proxy"],
];
const ANY_HANDLER = new RegExp(HANDLERS.map(([{ source }]) => source).join("|"));

export interface Unhandled {
  /** LoadModule names its module, which Pinion lacks. httpd would have run the script, so its source is never sent. */
  readonly isRefused: boolean;
  readonly cause: string;
}

/** Undefined unless the handler is a script's, and no module of Pinion's is loaded for it. */
export function findUnhandled(handler: string, catalog: Catalog): Unhandled | undefined {
  if (!ANY_HANDLER.test(handler)) return undefined;
  const [, ...modules] = HANDLERS.find(([pattern]) => pattern.test(handler)) ?? [];
  const named = modules.filter((name) => catalog.has(name));
  if (named.some((name) => catalog.knows(name))) return undefined;
  if (named.length > 0)
    return { isRefused: true, cause: `the handler ${handler} needs mod_${named[0]}, which Pinion lacks` };
  return { isRefused: false, cause: `the handler ${handler} has no module, as ${modules[0]}_module is not loaded` };
}

/** The handler, or the media type that stands for one, that a directive gives to files. */
function handlerIn({ name, text }: Node): string | undefined {
  if (/^((Set|Add)Handler|(Add|Force)Type)$/i.test(name)) return lowerCase(splitWords(text)[0] ?? "");
  return /^ScriptAlias(Match)?$/i.test(name) ? "cgi-script" : undefined;
}

export function warnOfUnhandled(top: readonly Node[], catalog: Catalog, problems: Problems): void {
  const found: [Node, string, Unhandled][] = [];
  const withAction = new Set<string>();
  const visit = (node: Node): void => {
    const handler = handlerIn(node);
    const unhandled = handler && findUnhandled(handler, catalog);
    if (unhandled) found.push([node, handler, unhandled]);
    else if (lowerCase(node.name) === "action") withAction.add(lowerCase(splitWords(node.text)[0] ?? ""));
    node.children?.forEach(visit);
  };
  top.forEach(visit);
  for (const [{ name, origin }, handler, { isRefused, cause }] of found) {
    // A ScriptAlias may be there only to allow the programs of another handler.
    if (withAction.has(handler) || (/^ScriptAlias/i.test(name) && catalog.has("fcgid"))) continue;
    problems.warn(origin, `${cause}, so ${isRefused ? "such scripts get 500" : "the source of such scripts is sent"}`);
  }
}

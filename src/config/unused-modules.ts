/** Finds the loaded modules that a configuration makes no use of, so that their code need not be loaded either. */
import { lowerCase } from "../http/bytes.js";
import type { Outline } from "./outline.js";
import type { Node } from "./syntax.js";

/** A media type can name a handler too, a rule can set either, and `Options Includes` lets a page run a script. */
const CHOOSES_HANDLERS = /handler|type|action|script|magic|meta|rewriterule|proxy|balancer|^options$/;

interface Vocabulary {
  readonly directives: Set<string>;
  readonly texts: Set<string>;
  allowsOverrides: boolean;
}

function gather(nodes: readonly Node[], found: Vocabulary): Vocabulary {
  for (const { name, text, children } of nodes) {
    const directive = lowerCase(name);
    found.directives.add(directive);
    if (directive.startsWith("allowoverride") && lowerCase(text) !== "none") found.allowsOverrides = true;
    if (directive !== "loadmodule") found.texts.add(text);
    if (children) gather(children, found);
  }
  return found;
}

/** A user's module may ask for any handler or extension by its name. */
export function unusedModules(loaded: readonly Outline[], nodes: readonly Node[], hasUserModules: boolean): Outline[] {
  const { directives, texts, allowsOverrides } = gather(nodes, {
    directives: new Set(),
    texts: new Set(),
    allowsOverrides: false,
  });
  const text = [...texts].join("\n").toLowerCase();
  // An .htaccess file may use any of them, and mod_info describes them all.
  if (allowsOverrides || text.includes("server-info")) return [];
  const mentions = (word: string): boolean =>
    hasUserModules || (text.includes(word) && new RegExp(`(?<![\\w.])${word}\\b`).test(text));
  const choosesHandlers = hasUserModules || [...directives].some((name) => CHOOSES_HANDLERS.test(name));
  return loaded.filter(
    (outline) =>
      (outline.isOnDemand === "handlers" ? !choosesHandlers : outline.isOnDemand) &&
      !outline.directives.some((name) => directives.has(lowerCase(name))) &&
      !outline.provides.some(({ name }) => mentions(lowerCase(name))),
  );
}

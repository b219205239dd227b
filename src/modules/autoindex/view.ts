/** What the configuration and the client's query together ask of a listing. */

import type { Request } from "../../api/index.js";
import { hasBadEscape, percentDecode } from "../../http/uri.js";
import { type Flag, flagsOf } from "./options.js";
import type { Column, Order, Settings } from "./settings.js";

export interface View extends Order {
  readonly settings: Settings;
  readonly flags: ReadonlySet<Flag>;
  readonly isFancy: boolean;
  /** Whether a fancy listing is a table, rather than preformatted text. */
  readonly isTable: boolean;
  readonly pattern: string | undefined;
  /** The arguments that the links for sorting pass on. */
  readonly kept: string;
}

/** httpd stops at the first argument that it does not know. */
const KNOWN_ARGUMENTS = /^(?:(?:C=[NMSD]|O=[AD]|F=[012]|V=[01]|P=[^&;]*)(?:[&;]|$))*/;

function readArguments(request: Request): Map<string, string> {
  const apply = (query = ""): string => KNOWN_ARGUMENTS.exec(query)?.[0] ?? "";
  const known = request.hasClientQuery
    ? request.inputs.classify("query", { id: "autoindex arguments", apply })
    : apply(request.query);
  return new Map(known.split(/[&;]/).map((pair) => [pair.charAt(0), pair.slice(2)]));
}

export function viewOf(request: Request, settings: Settings): View {
  const flags = flagsOf(settings.options);
  const asked = flags.has("IgnoreClient") ? new Map<string, string>() : readArguments(request);
  if (asked.get("V") === "1") flags.add("VersionSort");
  if (asked.get("V") === "0") flags.delete("VersionSort");
  const pattern = asked.get("P");
  return {
    settings,
    flags,
    column: (asked.get("C") as Column | undefined) ?? settings.order.column,
    isDescending: asked.has("O") ? asked.get("O") === "D" : settings.order.isDescending,
    isFancy: asked.has("F") ? asked.get("F") !== "0" : flags.has("FancyIndexing") || flags.has("HTMLTable"),
    isTable: asked.has("F") ? asked.get("F") === "2" : flags.has("HTMLTable"),
    pattern: pattern && !hasBadEscape(pattern) ? percentDecode(pattern) : undefined,
    kept: ["F", "V", "P"].map((key) => (asked.has(key) ? `;${key}=${asked.get(key)}` : "")).join(""),
  };
}

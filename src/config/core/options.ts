/** Options, and AllowOverride, which can ration them. */
import { lowerCase } from "../../http/bytes.js";
import type { Arguments, Permissions } from "../arguments.js";
import { OVERRIDES, type Override } from "../declarations.js";
import { ConfigError } from "../errors.js";
import { type FlagChange, findFlag, readFlags } from "./flags.js";

export const Option = {
  Indexes: 1,
  /** Includes of either kind. */
  IncludesNOEXEC: 2,
  IncludesExec: 4,
  FollowSymLinks: 8,
  ExecCGI: 16,
  SymLinksIfOwnerMatch: 32,
  MultiViews: 64,
} as const;

const { IncludesExec, ...PLAIN } = Option;
const Includes = Option.IncludesNOEXEC | IncludesExec;
const KEYWORDS = {
  ...PLAIN,
  Includes,
  RunScripts: Option.MultiViews | Option.ExecCGI,
  None: 0,
  All: Option.Indexes | Includes | Option.FollowSymLinks | Option.ExecCGI,
};

const isSigned = (word: string): boolean => /^[+-]/.test(word);

export function readOptions(args: Arguments): FlagChange {
  const words: string[] = [];
  const change = readFlags(args, KEYWORDS, (word, bits) => {
    if ((bits & (args.place.permissions?.options ?? -1)) !== bits) {
      throw new ConfigError(`the option ${word} is not allowed here; see AllowOverride Options=`);
    }
    if (/^(all|none)$/i.test(word) && words.length > 0) args.fail("All and None come first");
    words.push(word);
  });
  const firstSigned = words.findIndex(isSigned);
  // Signed options may follow unsigned ones only where those start with All or None.
  const mayAdjust = firstSigned === 0 || /^(all|none)$/i.test(words[0] ?? "");
  if (firstSigned >= 0 && !(mayAdjust && words.slice(firstSigned).every(isSigned))) {
    args.fail("either every option has + or -, or none has");
  }
  // httpd: asking for IncludesNOEXEC takes exec away from inherited Includes.
  const dropsExec = (change.set & Includes) === Option.IncludesNOEXEC;
  return dropsExec ? { ...change, keep: change.keep & ~IncludesExec } : change;
}

/** As in httpd, the list ends at a name that is not an option. */
function allowedOptions(args: Arguments, list: string): number {
  let allowed = 0;
  for (const name of list.split(",").filter(Boolean)) {
    const bits = findFlag(name, KEYWORDS);
    if (bits === undefined) {
      args.warn(`AllowOverride: "${name}" is not an option; as in httpd, it and those after it are not allowed`);
      break;
    }
    allowed |= bits;
  }
  return allowed;
}

export function readAllowOverride(args: Arguments): Omit<Permissions, "directives"> {
  let overrides = new Set<Override>();
  const nonfatal = new Set<"Override" | "Unknown">();
  let options = -1;
  for (const word of args.rest()) {
    const [keyword = "", value] = lowerCase(word).split("=");
    const override = OVERRIDES.find((known) => lowerCase(known) === keyword);
    if (override) overrides.add(override);
    else if (keyword === "all" || keyword === "none") overrides = new Set(keyword === "all" ? OVERRIDES : []);
    else if (keyword === "nonfatal" && value !== undefined) {
      if (value === "all" || value === "override") nonfatal.add("Override");
      if (value === "all" || value === "unknown") nonfatal.add("Unknown");
      if (!/^(all|override|unknown)$/.test(value)) args.warn(`AllowOverride: "${word}" is ignored, as in httpd`);
    } else args.fail(`"${word}" is not understood`);
    if (keyword === "none") nonfatal.clear();
    if (override === "Options") options = value === undefined ? KEYWORDS.All : allowedOptions(args, value);
  }
  return { overrides, nonfatal, options };
}

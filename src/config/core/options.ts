/** Options, and AllowOverride, which can ration them. */
import { lowerCase } from "../../http/bytes.js";
import type { Arguments, Permissions } from "../arguments.js";
import { OVERRIDES, type Override } from "../declarations.js";
import { ConfigError } from "../errors.js";
import { type FlagChange, flagNamed, readFlags } from "./flags.js";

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
  if (!args.hasMore) return { keep: -1, set: 0 };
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

export function readAllowOverride(args: Arguments): Omit<Permissions, "directives"> {
  let overrides = new Set<Override>();
  const nonfatal = new Set<"Override" | "Unknown">();
  let options = -1;
  for (const word of args.oneOrMore()) {
    const [keyword = "", value] = lowerCase(word).split("=");
    const override = OVERRIDES.find((known) => lowerCase(known) === keyword);
    if (override) overrides.add(override);
    else if (keyword === "all" || keyword === "none") overrides = new Set(keyword === "all" ? OVERRIDES : []);
    else if (keyword === "nonfatal" && /^(all|override|unknown)$/.test(value ?? "")) {
      if (value !== "unknown") nonfatal.add("Override");
      if (value !== "override") nonfatal.add("Unknown");
    } else args.fail(`"${word}" is not understood`);
    if (override === "Options") {
      options = value?.split(",").reduce((all, name) => all | flagNamed(args, name, KEYWORDS), 0) ?? KEYWORDS.All;
    }
  }
  return { overrides, nonfatal, options };
}

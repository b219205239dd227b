/** The flags of RewriteRule. */

import { type Arguments, didYouMean } from "../../api/index.js";
import { hexByte, lowerCase } from "../../http/bytes.js";
import { isKnownStatus, isRedirect } from "../../http/status.js";
import { leadingInteger } from "./run.js";
import type { Flag } from "./syntax.js";

const DEFAULT_MAX_ROUNDS = 10_000;

const LONG_NAMES = new Map(
  Object.entries({
    backrefescaping: "b",
    backrefnoplus: "bnp",
    backrefernoplus: "bnp",
    chain: "c",
    cookie: "co",
    d: "dpi",
    discardpath: "dpi",
    discardpathinfo: "dpi",
    env: "e",
    forbidden: "f",
    gone: "g",
    handler: "h",
    last: "l",
    next: "n",
    nocase: "nc",
    noescape: "ne",
    nosubreq: "ns",
    proxy: "p",
    passthrough: "pt",
    qsappend: "qsa",
    qsdiscard: "qsd",
    qslast: "qsl",
    redirect: "r",
    skip: "s",
    type: "t",
  }),
);

const NAMES = new Set([...LONG_NAMES.values(), "bctls", "bne", "end", "unsafeallow3f", "unsafeprefixstat", "unc"]);

const STATUS_NAMES = new Map(Object.entries({ "": 302, permanent: 301, temp: 302, seeother: 303 }));

/** httpd passes over any flag that begins with a D. */
function reportUnknown(args: Arguments, name: string): void {
  const fault = `unknown flag "${name}"${didYouMean(name, [...NAMES, ...LONG_NAMES.keys()])}`;
  if (/^d/i.test(name)) args.warn(`RewriteRule: ${fault}`);
  else args.fail(fault);
}

/** The values of each flag, by its short name in lower case. */
class WrittenFlags {
  private readonly flags: readonly Flag[];

  constructor(args: Arguments, flags: readonly Flag[]) {
    this.flags = flags.map(({ name, value }) => {
      const short = LONG_NAMES.get(lowerCase(name)) ?? lowerCase(name);
      if (!NAMES.has(short)) reportUnknown(args, name);
      return { name: short, value };
    });
  }

  all(name: string): string[] {
    return this.flags.filter((flag) => flag.name === name).map(({ value }) => value);
  }

  /** The last of these flags. */
  find(...names: string[]): Flag | undefined {
    return this.flags.findLast(({ name }) => names.includes(name));
  }

  has(...names: string[]): boolean {
    return this.find(...names) !== undefined;
  }
}

function statusOf(args: Arguments, { name, value }: Flag): number {
  if (name !== "r") return name === "f" ? 403 : 410;
  const status = STATUS_NAMES.get(lowerCase(value)) ?? (/^\d/.test(value) ? leadingInteger(value) : undefined);
  if (status === undefined) args.warn(`RewriteRule: R=${value} names no status, so 302 is used`);
  else if (!isKnownStatus(status)) args.fail(`R=${value} is not a known status`);
  return status ?? 302;
}

function groupEscaper(args: Arguments, flags: WrittenFlags): ((group: string) => string) | undefined {
  if (flags.find("bne")?.value === "") args.fail("BNE needs a list of characters, as in [B,BNE=/]");
  if (!flags.has("b", "bctls")) return undefined;
  const listed = flags.find("b")?.value ?? "";
  const spared = flags.find("bne")?.value ?? "";
  const onlyControls = flags.has("bctls");
  const space = flags.has("bnp") ? "%20" : "+";
  const isChosen = (char: string): boolean =>
    listed.includes(char) || (onlyControls ? char <= " " || char === "\x7f" : listed === "");
  return (group) =>
    group.replace(/\W/g, (char) => {
      if (!isChosen(char) || spared.includes(char)) return char;
      return char === " " ? space : `%${hexByte(char)}`;
    });
}

function interpret(args: Arguments, flags: WrittenFlags) {
  const statusFlag = flags.find("r", "f", "g");
  const status = statusFlag ? statusOf(args, statusFlag) : 302;
  const rounds = flags.find("n")?.value;
  return {
    status,
    /** The status is the whole answer, and the substitution is not used. */
    answers: flags.has("f", "g") || !isRedirect(status),
    redirects: flags.has("r"),
    proxies: flags.has("p"),
    passesThrough: flags.has("pt"),
    isLast: flags.has("l", "p", "pt", "end"),
    ends: flags.has("end") && !flags.has("pt"),
    isChained: flags.has("c"),
    skipped: Math.max(0, leadingInteger(flags.find("s")?.value ?? "")),
    /** Present for a rule that starts the list again. */
    maxRounds: rounds === undefined ? undefined : leadingInteger(rounds || String(DEFAULT_MAX_ROUNDS)),
    skipsSubrequests: flags.has("ns", "r"),
    ignoreCase: flags.has("nc"),
    escapesResult: !flags.has("ne"),
    escapeGroup: groupEscaper(args, flags),
    appendsQuery: flags.has("qsa"),
    discardsQuery: flags.has("qsd"),
    splitsAtLastMark: flags.has("qsl"),
    discardsPathInfo: flags.has("dpi"),
    allowsExpandedMark: flags.has("unsafeallow3f"),
    allowsAnyPrefix: flags.has("unsafeprefixstat"),
    keepsLeadingSlashes: flags.has("unc"),
    variables: flags.all("e"),
    cookies: flags.all("co"),
    type: flags.find("t")?.value ?? "",
    handler: flags.find("h")?.value ?? "",
  };
}

export type Flags = Readonly<ReturnType<typeof interpret>>;

/** A long list of rules repeats the same flags, so its rules share them. */
let previous: { readonly key: string; readonly flags: Flags } | undefined;

export function readFlags(args: Arguments, written: readonly Flag[]): Flags {
  const key = written.map(({ name, value }) => `${name}=${value}`).join();
  if (previous?.key === key) return previous.flags;
  const flags = interpret(args, new WrittenFlags(args, written));
  // An R that names no status gives 302, with a warning that each such line must get.
  if (flags.status !== 302 || !flags.redirects) previous = { key, flags };
  return flags;
}

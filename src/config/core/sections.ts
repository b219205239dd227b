/** The sections that choose which settings apply to a request. */
import path from "node:path";
import { KNOWN_METHODS } from "../../http/methods.js";
import type { Arguments } from "../arguments.js";
import { append, type Directive, type ModuleConfig, OVERRIDES } from "../declarations.js";
import type { Pattern } from "../pattern/index.js";
import type { HostAddress } from "../policy.js";
import type { Section } from "../scope.js";
import { compileWildcard, hasWildcard } from "../wildcard.js";
import { readHostAddress } from "./addresses.js";
import { CORE_PART } from "./part.js";

export interface Selector {
  readonly section: Section;
  readonly path: string;
  /** For the Match forms. */
  readonly pattern?: Pattern;
  readonly isWildcard: boolean;
  /** Of the whole subject. A plain Location also covers what lies below its path. */
  matches(subject: string): boolean;
}

export interface VirtualHost {
  readonly addresses: readonly HostAddress[];
  readonly section: Section;
}

interface SectionSettings {
  readonly virtualHosts: readonly VirtualHost[];
  readonly directories: readonly Selector[];
  readonly files: readonly Selector[];
  readonly locations: readonly Selector[];
}

type Kind = "Directory" | "Files" | "Location";

function plainMatcher(written: string): (subject: string) => boolean {
  return hasWildcard(written) ? compileWildcard(written, { pathname: true }) : (subject) => subject === written;
}

function readSelector(args: Arguments, kind: Kind, isMatchForm: boolean): Selector {
  args.forbidIn("Limit", "LimitExcept", "Location");
  if (args.place.section === "Files") args.warn(`${args.node.name}> inside <Files> never applies, as in httpd`);
  const isPattern = isMatchForm || args.accept("~");
  const pattern = isPattern ? args.pattern() : undefined;
  const word = pattern?.source ?? args.word();
  const written = kind === "Directory" && !pattern ? path.posix.normalize(`${word}/`) : word;
  if (kind === "Directory" && !pattern && !written.startsWith("/")) {
    args.warn(`<Directory ${word}> matches nothing, because its path is not absolute`);
  }
  if (args.hasMore) args.fail("it takes one argument; quote a path that has spaces");
  const section = args.section({ context: "directory", section: kind, path: written, isPattern });
  return {
    section,
    path: written,
    pattern,
    isWildcard: !pattern && hasWildcard(written),
    matches: pattern ? (text) => pattern.test(text) : plainMatcher(written),
  };
}

function selectorPair(
  kind: Kind,
  key: "directories" | "files" | "locations",
  subject: string,
): Record<string, Directive<SectionSettings>> {
  const where =
    kind === "Files" ? ({ context: "anywhere", override: OVERRIDES } as const) : ({ context: "server" } as const);
  return {
    [`<${kind}`]: {
      summary: `Settings for ${subject}. It may hold wildcards; after ~ it is a pattern.`,
      syntax: `[~] ${kind === "Files" ? "name" : "path"}`,
      ...where,
      read: (args) => ({ [key]: [readSelector(args, kind, false)] }),
    },
    [`<${kind}Match`]: {
      summary: `Like ${kind}, by pattern. Named groups become MATCH_ variables.`,
      syntax: "pattern",
      ...where,
      read: (args) => ({ [key]: [readSelector(args, kind, true)] }),
    },
  };
}

function readVirtualAddress(args: Arguments): HostAddress {
  const word = args.word();
  if (/^\d+$/.test(word) && word !== "0") args.fail(`the address is missing; for any, write *:${word}`);
  return readHostAddress(args, word);
}

const limit = (section: "Limit" | "LimitExcept", summary: string): Directive<SectionSettings> => ({
  summary,
  syntax: "method ...",
  context: "directory",
  override: ["AuthConfig", "Limit"],
  read(args) {
    const asGet = (method: string): string => (method === "HEAD" ? "GET" : method);
    const methods = args.oneOrMore().map(asGet);
    if (section === "Limit" && methods.includes("TRACE")) args.fail("TRACE is controlled by TraceEnable");
    for (const method of methods) {
      // As in httpd, naming a method makes it known. The catalog is shared, so .htaccess cannot add to it.
      if (!args.place.permissions) args.catalog.methods.add(method);
      if (!KNOWN_METHODS.has(method) && KNOWN_METHODS.has(method.toUpperCase())) {
        args.warn(`methods are case-sensitive, so "${method}" is not ${method.toUpperCase()}`);
      }
    }
    const outer = args.place.coversMethod;
    const coversMethod = (method: string): boolean =>
      methods.includes(asGet(method)) === (section === "Limit") && (outer?.(method) ?? true);
    args.readInline({ section, coversMethod });
  },
});

export const sections: ModuleConfig<SectionSettings> = {
  ...CORE_PART,
  defaults: { virtualHosts: [], directories: [], files: [], locations: [] },
  merge: { virtualHosts: append, directories: append, files: append, locations: append },
  directives: {
    "<VirtualHost": {
      summary: "Settings for one site, chosen by the connection's address and then by the request's host name.",
      syntax: "address[:port] ...",
      context: "global",
      read(args) {
        const addresses = args.oneOrMore(() => readVirtualAddress(args));
        return { virtualHosts: [{ addresses, section: args.section({ context: "server", section: "VirtualHost" }) }] };
      },
    },
    ...selectorPair("Directory", "directories", "a directory and all below it"),
    ...selectorPair("Files", "files", "files of one name"),
    ...selectorPair("Location", "locations", "a URL path and all below it"),
    "<Limit": limit("Limit", "Applies the access rules inside it to these methods only."),
    "<LimitExcept": limit("LimitExcept", "Applies the access rules inside it to all other methods."),
  },
};

/** The core's directives for scripts. Real .htaccess files use them whether or not a CGI module is loaded. */
import fs from "node:fs";
import type { Arguments } from "../config/arguments.js";
import type { Directive } from "../config/declarations.js";
import { OVERRIDES } from "../config/declarations.js";
import { findSuexec } from "../system/suexec.js";

export interface GatewaySettings {
  readonly passesAuth: boolean;
  readonly usesCurrentUri: boolean;
  readonly qualifiesRedirectUrl: boolean;
  /** Undefined unless Suexec says. */
  readonly usesSuexec: boolean | undefined;
  /** By prlimit's option. */
  readonly resourceLimits: ReadonlyMap<string, ResourceLimit>;
}

export interface ResourceLimit {
  readonly soft: number | "max";
  readonly hard: number | "max" | undefined;
}

export const PRLIMIT = "/usr/bin/prlimit";

export const GATEWAY_DEFAULTS: GatewaySettings = {
  passesAuth: false,
  usesCurrentUri: false,
  qualifiesRedirectUrl: false,
  usesSuexec: undefined,
  resourceLimits: new Map(),
};

function readAmount(args: Arguments): number | "max" {
  // To setrlimit(2), -1 is no limit.
  return args.accept("max") || args.accept("-1") ? "max" : args.integer();
}

const resourceLimit = (option: string, what: string, unit: string): Directive<GatewaySettings> => ({
  summary: `Limits ${what}: the soft limit, then the hard one. It needs util-linux's prlimit.`,
  syntax: `${unit}|max [${unit}|max]`,
  context: "anywhere",
  override: OVERRIDES,
  read(args) {
    if (!fs.existsSync(PRLIMIT)) args.fail(`it needs ${PRLIMIT}, from the package util-linux`);
    const soft = readAmount(args);
    const hard = args.countLeft() > 0 ? readAmount(args) : undefined;
    return { resourceLimits: new Map([[option, { soft, hard }]]) };
  },
});

export const GATEWAY_DIRECTIVES: Record<string, Directive<GatewaySettings>> = {
  CGIPassAuth: {
    summary: "Whether scripts get the Authorization and Proxy-Authorization headers.",
    syntax: "On|Off",
    default: "Off",
    context: "directory",
    override: "AuthConfig",
    read: (args) => ({ passesAuth: args.flag() }),
  },
  CGIVar: {
    summary: "Whether a script's REQUEST_URI is what the client sent, or the path after internal redirects.",
    syntax: "REQUEST_URI original-uri|current-uri",
    default: "REQUEST_URI original-uri",
    context: "anywhere",
    override: "FileInfo",
    read(args) {
      args.choice("REQUEST_URI");
      return { usesCurrentUri: args.choice("original-uri", "current-uri") === "current-uri" };
    },
  },
  QualifyRedirectURL: {
    summary: "Whether a script's REDIRECT_URL has a scheme and host.",
    syntax: "On|Off",
    default: "Off",
    context: "anywhere",
    override: "FileInfo",
    read: (args) => ({ qualifiesRedirectUrl: args.flag() }),
  },
  Suexec: {
    summary: "Whether the programs in /~user/ directories run as that user, and whether SuexecUserGroup may be used.",
    syntax: "On|Off",
    default: "On if httpd's suexec wrapper is installed and the configuration has a LoadModule line",
    context: "global",
    read(args) {
      const usesSuexec = args.flag();
      if (usesSuexec && !findSuexec()) args.fail("it needs httpd's suexec wrapper; install apache2-suexec-pristine");
      return { usesSuexec };
    },
  },
  RLimitCPU: resourceLimit("cpu", "a program's processor time", "seconds"),
  RLimitMEM: resourceLimit("as", "a program's address space", "bytes"),
  RLimitNPROC: resourceLimit("nproc", "the processes and threads of a program's user", "number"),
};

import { type ProcessLimits, USUAL_LIMITS } from "../../api/fastcgi-program.js";

/** A program's file, and its arguments. */
export type Command = readonly [file: string, ...args: string[]];

/** What FcgidCmdOptions can say of one command, and other directives of all the rest. */
export interface CommandOptions
  extends Pick<ProcessLimits, "minProcesses" | "maxProcesses" | "maxRequests" | "idleMs" | "lifetimeMs"> {
  readonly ioTimeoutMs: number;
  readonly environment: ReadonlyMap<string, string>;
}

export type Role = "AccessChecker" | "Authenticator" | "Authorizer";

type Checks = { readonly [Name in Role]: Command | undefined } & {
  readonly [Name in Role as `is${Name}Authoritative`]: boolean;
};

export interface Settings extends ProcessLimits, CommandOptions, Checks {
  /** By suffix. That of the default one is empty. */
  readonly wrappers: ReadonlyMap<string, { readonly command: Command; readonly needsFile: boolean }>;
  readonly commands: ReadonlyMap<string, CommandOptions>;
  readonly passedHeaders: readonly string[];
  readonly maxBodyBytes: number;
}

const { minProcesses, maxProcesses, maxRequests, idleMs, lifetimeMs } = USUAL_LIMITS;

export const USUAL_OPTIONS: CommandOptions = {
  minProcesses,
  maxProcesses,
  maxRequests,
  idleMs,
  lifetimeMs,
  ioTimeoutMs: 40_000,
  environment: new Map(),
};

export const DEFAULTS: Settings = {
  ...USUAL_LIMITS,
  ...USUAL_OPTIONS,
  wrappers: new Map(),
  commands: new Map(),
  passedHeaders: [],
  maxBodyBytes: 131_072,
  AccessChecker: undefined,
  Authenticator: undefined,
  Authorizer: undefined,
  isAccessCheckerAuthoritative: true,
  isAuthenticatorAuthoritative: true,
  isAuthorizerAuthoritative: true,
};

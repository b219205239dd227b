/**
 * A FastCGI program that the supervisor runs. The phases describe it in an errand, and the listener leases one of its
 * processes for the exchange. Equal descriptions make one class, whose processes are interchangeable.
 */

/** Stands, in a program's command, environment and files, for the folder that holds its socket and those files. */
export const OWN_FOLDER = "\0";
export const SOCKET_NAME = "socket";

export interface ProcessLimits {
  readonly minProcesses: number;
  readonly maxProcesses: number;
  /** Of all the classes of one module. */
  readonly maxTotalProcesses: number;
  /** For these four, 0 is no limit. */
  readonly maxRequests: number;
  readonly idleMs: number;
  readonly lifetimeMs: number;
  readonly busyMs: number;
  readonly idleScanMs: number;
  readonly busyScanMs: number;
  /** Between SIGTERM and SIGKILL. */
  readonly killAfterMs: number;
  /** Each start and end adds to a class's score and each second lowers it. At `maxScore`, starts have to wait. */
  readonly spawnScore: number;
  readonly terminationScore: number;
  readonly timeScore: number;
  readonly maxScore: number;
}

/** mod_fcgid's. */
export const USUAL_LIMITS: ProcessLimits = {
  minProcesses: 3,
  maxProcesses: 100,
  maxTotalProcesses: 1000,
  maxRequests: 0,
  idleMs: 300_000,
  lifetimeMs: 3_600_000,
  busyMs: 300_000,
  idleScanMs: 120_000,
  busyScanMs: 120_000,
  killAfterMs: 3000,
  spawnScore: 1,
  terminationScore: 2,
  timeScore: 1,
  maxScore: 10,
};

/** All text is in byte strings. The listening socket is the program's descriptors 0 and 3. */
export interface FastCgiProgram {
  /** The module that it is logged under. */
  readonly module: string;
  /** As a log names it. */
  readonly name: string;
  /** Whatever else must be equal in a class. */
  readonly distinction?: string;
  readonly command: readonly string[];
  readonly directory: string;
  readonly environment: Readonly<Record<string, string>>;
  /** Whether it gets the server's environment too. */
  readonly inheritsEnvironment: boolean;
  /** By name. The program can read them, but not change them. */
  readonly files: Readonly<Record<string, string>>;
  /** It has workers of its own, so one process takes any number of requests at a time. */
  readonly isShared: boolean;
  /** How long it may take to finish its work after SIGQUIT. Absent if it does not know that signal. */
  readonly quitMs?: number | undefined;
  /** A pattern for the lines of its output that need no logging. */
  readonly unloggedLines?: string;
  readonly limits: ProcessLimits;
  /** While its module has more processes than this, those beyond it end after a shorter idle time. */
  readonly crowd?: { readonly processes: number; readonly idleMs: number };
}

/** `program` is the JSON of a FastCgiProgram. A release also withdraws a request that has had no answer. */
export type LeaseRequest =
  | { readonly type: "lease"; readonly id: number; readonly program: string }
  | { readonly type: "release"; readonly id: number; readonly isFaulty: boolean };

export interface Grant {
  readonly socketPath: string;
  /** The process has served before, and so may be about to end of its own accord. */
  readonly isReused: boolean;
  /** Another program may soon need its place, so it is to be released as soon as it is idle. */
  readonly isCrowded: boolean;
}

export type LeaseAnswer = { readonly type: "leased"; readonly id: number } & (Grant | { readonly fault: string });

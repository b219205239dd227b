/** The server's state, as children report it to the supervisor and the status page shows it. */

export type Activity = "reading" | "phases" | "writing" | "keepAlive" | "closing";

/** These only grow. */
export interface Counters {
  connections: number;
  requests: number;
  bytes: number;
  durationMs: number;
  cacheHits: number;
  cacheMisses: number;
  cpuUserMs: number;
  cpuSystemMs: number;
}

export const noCounts = (): Counters => ({
  connections: 0,
  requests: 0,
  bytes: 0,
  durationMs: 0,
  cacheHits: 0,
  cacheMisses: 0,
  cpuUserMs: 0,
  cpuSystemMs: 0,
});

export interface ActiveRequest {
  readonly activity: Activity;
  readonly client: string;
  readonly host: string | undefined;
  readonly line: string;
  readonly ageMs: number;
}

export interface ChildReport {
  readonly isAccepting: boolean;
  readonly slots: number;
  readonly busySlots: number;
  /** Requests that wait for a slot, and how long the first of them has. */
  readonly waiting: number;
  readonly longestWaitMs: number;
  readonly connections: Readonly<Record<Activity, number>>;
  /** As many as its descriptors allow. */
  readonly maxConnections: number;
  /** The share of the last moments in which its listener, or else its worker threads, had work. */
  readonly utilisation: number;
  readonly counters: Counters;
  readonly cache: { readonly entries: number; readonly bytes: number; readonly descriptors: number };
  /** The latest that the listener's timer has fired in the last few seconds. */
  readonly loopDelayMs: number;
  readonly residentBytes: number;
  /** With ExtendedStatus, some of the requests in progress. */
  readonly active: readonly ActiveRequest[];
}

export const openConnections = ({ connections }: ChildReport): number =>
  Object.values(connections).reduce((total, open) => total + open);

export interface ChildEntry {
  readonly pid: number;
  readonly generation: number;
  readonly state: "starting" | "serving" | "draining";
  /** Absent until the child has reported. */
  readonly report: ChildReport | undefined;
}

export interface Scoreboard {
  readonly pid: number;
  readonly generation: number;
  readonly startedMs: number;
  readonly restartedMs: number;
  readonly nowMs: number;
  /** Times `threadsPerChild`, the most slots. A loaded server may share them among more children. */
  readonly maxChildren: number;
  readonly threadsPerChild: number;
  /** Since the server started, children that have ended included. */
  readonly totals: Counters;
  readonly children: readonly ChildEntry[];
}

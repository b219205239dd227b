/** The figures that every form of the report is made from. */

import type { StatusTable } from "../../api/index.js";
import { type Activity, type ChildEntry, type ChildReport, openConnections, type Scoreboard } from "../../api/index.js";

export const ACTIVITIES: Readonly<Record<Activity, { readonly title: string; readonly label: string }>> = {
  reading: { title: "Reading", label: "reading" },
  phases: { title: "Processing", label: "processing" },
  writing: { title: "Writing", label: "writing" },
  keepAlive: { title: "Keep-alive", label: "keepalive" },
  closing: { title: "Closing", label: "closing" },
};

export const ACTIVITY_NAMES = Object.keys(ACTIVITIES) as Activity[];

export interface Overview extends ReturnType<typeof summarize> {
  readonly name: string;
  readonly version: string;
  readonly isExtended: boolean;
  readonly showsTail: boolean;
  readonly tables: readonly StatusTable[];
}

export const ratio = (part: number, whole: number): number => (whole > 0 ? part / whole : 0);

function sum(children: readonly ChildEntry[], pick: (report: ChildReport) => number): number {
  return children.reduce((total, { report }) => total + (report ? pick(report) : 0), 0);
}

export function summarize(board: Scoreboard) {
  const { children } = board;
  const serving = children.filter(({ state }) => state === "serving");
  const draining = children.filter(({ state }) => state === "draining");
  const count = (activity: Activity): number => sum(children, ({ connections }) => connections[activity]);
  const connections = Object.fromEntries(ACTIVITY_NAMES.map((activity) => [activity, count(activity)]));
  return {
    ...board,
    uptimeSeconds: Math.max(0, Math.floor((board.nowMs - board.startedMs) / 1000)),
    drainingChildren: draining.length,
    slots: {
      busy: sum(serving, ({ busySlots }) => busySlots),
      idle: sum(serving, ({ slots, busySlots }) => Math.max(0, slots - busySlots)),
      graceful: sum(draining, ({ busySlots }) => busySlots),
    },
    waiting: sum(children, ({ waiting }) => waiting),
    connections: connections as Record<Activity, number>,
    openConnections: sum(children, openConnections),
    cache: {
      entries: sum(children, ({ cache }) => cache.entries),
      bytes: sum(children, ({ cache }) => cache.bytes),
      descriptors: sum(children, ({ cache }) => cache.descriptors),
    },
    loopDelayMs: Math.max(0, ...children.map(({ report }) => report?.loopDelayMs ?? 0)),
    residentBytes: sum(children, ({ residentBytes }) => residentBytes),
  };
}

/** One of httpd's letters for each of a child's slots. */
export function slotLetters({ state, report }: ChildEntry, threadsPerChild: number): string {
  if (state === "starting") return "S".repeat(threadsPerChild);
  const [busy, idle] = state === "draining" ? ["G", "."] : ["W", "_"];
  return busy.repeat(report?.busySlots ?? 0).padEnd(report?.slots ?? threadsPerChild, idle);
}

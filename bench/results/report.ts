import type { Cores } from "../system/cores.js";
import type { Goal, Outline, Run } from "./run.js";
import type { Estimate } from "./statistics.js";
import type { Summary } from "./summary.js";
import { formatTable } from "./table.js";

/** A server that used less of its core than this spent time waiting for requests. */
const SATURATED = 0.95;

export const LEGEND = `Figures are medians of the rounds; ± is half their range. Errors are totals, warm-up included.
req/CPU-s is requests per second of user and system time in all of the server's processes.
PSS is their memory after the load, with shared pages counted once.
Ratios and targets compare req/CPU-s, since req/s stops at what the load generator can send.`;

export function formatCores({ server, load }: Cores): string {
  if (server !== load) return `Server on core ${server}, load on core ${load}.`;
  return `Only one core is available: server and load share core ${server}, which distorts req/s and latency.`;
}

export function formatHeading({ servers, machine, method }: Run): string {
  return `${servers.map(({ name, version }) => `${name} ${version}`).join(", ")}; ${machine.cpu}, ${machine.system}
${formatCores(machine.cores)}
Rounds: ${method.rounds}, each ${method.seconds} s per server after ${method.warmUp}.`;
}

export function formatReport(outline: Outline, summaries: readonly Summary[]): string {
  const lines = [...formatTable(rowsOf(summaries)), ...notesOf(outline, summaries)];
  return [`${outline.name}: ${outline.description}`, ...lines.map((line) => `  ${line}`)].join("\n");
}

export function rowsOf(summaries: readonly Summary[]): string[][] {
  const nginx = summaries.find(({ server }) => server === "nginx");
  return [
    ["server", "req/s", "req/CPU-s", "vs nginx", "core busy", "p50 ms", "p99 ms", "PSS MiB", "errors"],
    ...summaries.map((summary) => row(summary, nginx)),
  ];
}

export function notesOf({ target, control, generator }: Outline, summaries: readonly Summary[]): string[] {
  return [
    ...(target ? [verdict(target, summaries)] : []),
    ...(control
      ? [
          `"control" is Pinion on ${control.description}.`,
          verdict({ ratio: control.ratio, peer: "control" }, summaries),
        ]
      : []),
    ...saturationNotes(generator, summaries),
    ...summaries.filter(({ errorCount }) => errorCount > 0).map(errorNote),
  ];
}

function row(summary: Summary, nginx: Summary | undefined): string[] {
  return [
    summary.server,
    formatEstimate(summary.perSecond),
    formatEstimate(summary.perCpuSecond),
    nginx ? formatRatio(ratio(summary, nginx)) : "-",
    formatPercent(summary.utilization),
    // wrk cannot time pipelined requests, and then gives a p99 below the median.
    ...[summary.p50Ms, summary.p99Ms].map((ms) => (summary.p99Ms < summary.p50Ms ? "-" : ms.toFixed(2))),
    summary.memoryBytes === undefined ? "-" : (summary.memoryBytes / 2 ** 20).toFixed(1),
    formatCount(summary.errorCount),
  ];
}

/** Without `reached`, the remark says why there is no verdict. With it, the remark is of a p99 that was too high. */
export function judge(goal: Goal, summaries: readonly Summary[]): { reached?: number; isMet: boolean; remark: string } {
  const pinion = summaries.find(({ server }) => server === "pinion");
  const peer = summaries.find(({ server }) => server === goal.peer);
  if (!pinion || !peer) return { isMet: false, remark: `not judged without both pinion and ${goal.peer}` };
  if (pinion.errorCount + peer.errorCount > 0) return { isMet: false, remark: "not judged, because of errors" };
  const reached = ratio(pinion, peer);
  if (!goal.p99NoWorse || pinion.p99Ms <= peer.p99Ms) return { reached, isMet: reached >= goal.ratio, remark: "" };
  return {
    reached,
    isMet: false,
    remark: ` with a p99 of ${pinion.p99Ms.toFixed(2)} ms against ${peer.p99Ms.toFixed(2)}`,
  };
}

function verdict(goal: Goal, summaries: readonly Summary[]): string {
  const aim = `Target ${formatRatio(goal.ratio)} ${goal.peer}${goal.p99NoWorse ? ", p99 no worse" : ""}`;
  const { reached, isMet, remark } = judge(goal, summaries);
  if (reached === undefined) return `${aim}: ${remark}.`;
  return `${aim}: ${isMet ? "met" : "MISSED"}, at ${formatRatio(reached)}${remark}.`;
}

function saturationNotes(generator: string, summaries: readonly Summary[]): string[] {
  const waiting = summaries.filter(({ utilization }) => utilization < SATURATED).map(({ server }) => server);
  if (waiting.length === 0) return [];
  return [`Server core not saturated for ${waiting.join(", ")}: ${generator} (or other work) was the limit on req/s.`];
}

function errorNote({ server, errors }: Summary): string {
  return `ERRORS from ${server}: ${errors.map(({ kind, count }) => `${kind} ${formatCount(count)}`).join("; ")}.`;
}

function ratio(summary: Summary, peer: Summary): number {
  return summary.perCpuSecond.median / peer.perCpuSecond.median;
}

/** Cuts rather than rounds, so that 0.996 cannot look like a target of 1.00 reached. */
export function formatRatio(value: number): string {
  return `${value.toFixed(8).slice(0, -6)}×`;
}

export function formatEstimate({ median, spread }: Estimate): string {
  return spread === undefined
    ? formatCount(median)
    : `${formatCount(median)} ${`±${formatPercent(spread)}`.padStart(4)}`;
}

function formatCount(value: number): string {
  return Math.round(value).toLocaleString("en-US");
}

function formatPercent(fraction: number): string {
  return `${Math.round(fraction * 100)}%`;
}

import type { Cores } from "../system/cores.js";
import type { Outline, Run } from "./run.js";
import type { Estimate } from "./statistics.js";
import type { Summary } from "./summary.js";
import { formatTable } from "./table.js";

/** A server that used less of its core than this spent time waiting for requests. */
const SATURATED = 0.95;

export const LEGEND = `Figures are medians of the rounds; ± is half their range. Errors are totals, warm-up included.
req/CPU-s is requests per second of user and system time in all of the server's processes.
PSS is their memory after the load, with shared pages counted once.
Ratios compare req/CPU-s, since req/s stops at what the load generator can send.`;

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

export function notesOf({ control, generator }: Outline, summaries: readonly Summary[]): string[] {
  const comparison = withBestPeer(summaries);
  const [pinion, controlled] = ["pinion", "control"].map((name) => summaries.find(({ server }) => server === name));
  return [
    ...(comparison
      ? [`Pinion reaches ${formatRatio(comparison.ratio)} ${comparison.peer}, the fastest peer here.`]
      : []),
    ...(control && pinion && controlled
      ? [`"control" is Pinion on ${control.description}; it keeps ${formatRatio(ratio(pinion, controlled))} of that.`]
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

/** Undefined without both Pinion and a peer, or if one of the two had errors. */
export function withBestPeer(summaries: readonly Summary[]): { peer: string; ratio: number } | undefined {
  const pinion = summaries.find(({ server }) => server === "pinion");
  const [best] = summaries
    .filter(({ server }) => server !== "pinion" && server !== "control")
    .sort((one, other) => other.perCpuSecond.median - one.perCpuSecond.median);
  if (!pinion || !best || pinion.errorCount + best.errorCount > 0) return undefined;
  return { peer: best.server, ratio: ratio(pinion, best) };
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

/** Cuts rather than rounds, so that 0.996 cannot look like a draw. */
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

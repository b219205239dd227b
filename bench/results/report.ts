import type { Scenario } from "../scenario.js";
import type { Cores } from "../system/cores.js";
import type { Estimate } from "./statistics.js";
import type { Entrant, Summary } from "./summary.js";
import { formatTable } from "./table.js";

/** A server that used less of its core than this spent time waiting for requests. */
const SATURATED = 0.95;

export const LEGEND = `Figures are medians of the rounds; ± is half their range. Errors are totals, warm-up included.
req/CPU-s is requests per second of user and system time in all of the server's processes.
Ratios and targets compare req/CPU-s, since req/s stops at what the load generator can send.`;

export function formatCores({ server, load }: Cores): string {
  if (server !== load) return `Server on core ${server}, load on core ${load}.`;
  return `Only one core is available: server and load share core ${server}, which distorts req/s and latency.`;
}

export function formatReport(scenario: Scenario, summaries: readonly Summary[]): string {
  const nginx = summaries.find(({ server }) => server === "nginx");
  const table = formatTable([
    ["server", "req/s", "req/CPU-s", "vs nginx", "core busy", "p50 ms", "p99 ms", "errors"],
    ...summaries.map((summary) => row(summary, nginx)),
  ]);
  const { control } = scenario;
  const notes = [
    ...(scenario.target ? [verdict(scenario.target, summaries)] : []),
    ...(control
      ? [`"control" is Pinion on ${control.scenario.description}.`, verdict({ ...control, peer: "control" }, summaries)]
      : []),
    ...saturationNotes(scenario.load.program.name, summaries),
    ...summaries.filter(({ errorCount }) => errorCount > 0).map(errorNote),
  ];
  return [`${scenario.name}: ${scenario.description}`, ...[...table, ...notes].map((line) => `  ${line}`)].join("\n");
}

function row(summary: Summary, nginx: Summary | undefined): string[] {
  return [
    summary.server,
    formatEstimate(summary.perSecond),
    formatEstimate(summary.perCpuSecond),
    nginx ? formatRatio(ratio(summary, nginx)) : "-",
    formatPercent(summary.utilization),
    summary.p50Ms.toFixed(2),
    summary.p99Ms.toFixed(2),
    formatCount(summary.errorCount),
  ];
}

function verdict(target: { peer: Entrant; ratio: number }, summaries: readonly Summary[]): string {
  const goal = `Target ${formatRatio(target.ratio)} ${target.peer}`;
  const pinion = summaries.find(({ server }) => server === "pinion");
  const peer = summaries.find(({ server }) => server === target.peer);
  if (!pinion || !peer) return `${goal}: not judged without both pinion and ${target.peer}.`;
  if (pinion.errorCount + peer.errorCount > 0) return `${goal}: not judged, because of errors.`;
  const reached = ratio(pinion, peer);
  return `${goal}: ${reached >= target.ratio ? "met" : "MISSED"}, at ${formatRatio(reached)}.`;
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
function formatRatio(value: number): string {
  return `${value.toFixed(8).slice(0, -6)}×`;
}

function formatEstimate({ median, spread }: Estimate): string {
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

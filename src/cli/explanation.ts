/** The report of `pinion explain`. */

import { ReadyPlan } from "../cache/ready-plan.js";
import type { Origin } from "../config/errors.js";
import { bracketed } from "../http/host.js";
import type { Peer } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";
import type { FileFact } from "../plan/file-facts.js";
import { FOREVER, type Plan } from "../plan/plan.js";
import type { Step } from "../request/exchange.js";
import type { Request } from "../request/request.js";
import { clock } from "../system/clock.js";
import { describeRead } from "./cache-terms.js";
import type { DryRun } from "./dry-run.js";

const place = (origin: Origin | undefined): string => (origin ? `${origin.file}:${origin.line}` : "");

const block = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? ["", title, ...lines.map((line) => `  ${line}`)] : [];

/** The sections of a URL are merged twice, before and after it is mapped to a file. Only the second counts. */
function stepLines(steps: readonly Step[]): string[] {
  const lines = steps.map(
    ({ origin, text, depth }) => `${"  ".repeat(depth)}${origin ? `${place(origin)}  ` : ""}${text}`,
  );
  return lines.filter((line, index) => {
    const passEnd = steps.findIndex((step, at) => at > index && step.origin === undefined);
    return (
      !steps[index]?.text.startsWith("<") || !lines.slice(index + 1, passEnd < 0 ? undefined : passEnd).includes(line)
    );
  });
}

function fileLines({ filename, pathInfo, file: found, files, handler }: Request): string[] {
  if (filename === undefined) return [];
  // The phases may have ended before they looked.
  const file = found ?? (filename.startsWith("/") ? files.stat(filename) : undefined);
  const state = !file ? "does not exist" : file.kind === "file" ? `${file.size} bytes` : file.kind;
  return [
    filename.startsWith("/") ? `${filename} (${state})` : filename,
    ...(pathInfo ? [`path info: ${pathInfo}`] : []),
    ...(handler ? [`handler: ${handler}`] : []),
  ];
}

function responseLines(plan: Plan, head: RequestHead): string[] {
  clock.advance();
  const response = new ReadyPlan(plan, undefined).responseTo(head);
  if (!response) return ["HTTP/1.1 416, since no requested range lies within the content"];
  return response.headText().split("\r\n").slice(0, -1);
}

function factLine({ kind, path, fingerprint }: FileFact): string {
  if (fingerprint === "ENOENT") return `no file at ${path}`;
  return `${kind === "list" ? "the names in" : "unchanged:"} ${path}`;
}

function cacheLines({ outcome: { recording }, request, answeredBy }: DryRun, head: RequestHead): string[] {
  if (answeredBy) return block("Not cached", [`${answeredBy} answers it, anew for each request`]);
  if (!request.exchange.engine.policy.cache.isEnabled) return block("Not cached", ["PlanCache is Off"]);
  if (!recording) return block("Not cached", [request.inputs.uncacheableBecause ?? ""]);
  const { reads, facts, validUntilMs } = recording;
  return block("Cached under", [
    recording.isForFamily ? "path: any without escapes, dot segments or doubled slashes" : `path = ${head.path}`,
    ...new Set(reads.map(describeRead)),
    ...new Set(facts.map(factLine)),
    ...(validUntilMs < FOREVER ? [`until ${new Date(validUntilMs).toISOString()}`] : []),
  ]);
}

export function explanation(head: RequestHead, peer: Peer, planned: DryRun): string[] {
  const { request, outcome, answeredBy } = planned;
  const { server, exchange } = request;
  const origin = server.scope.section.node?.origin;
  return [
    `${head.line}, for ${head.host}, from ${peer.clientAddress} to ${bracketed(peer.localAddress)}:${peer.localPort}`,
    ...block("Virtual host", [origin ? `${server.name} (${place(origin)})` : `${server.name} (the main server)`]),
    ...block("Applied, in order", stepLines(exchange.steps ?? [])),
    ...block(
      "Error log",
      outcome.plan.messages.map(({ module, level, text }) => `[${module}:${level}] ${text}`),
    ),
    ...block("File", fileLines(request)),
    ...block("Response", answeredBy ? [`not known without asking ${answeredBy}`] : responseLines(outcome.plan, head)),
    ...cacheLines(planned, head),
  ];
}

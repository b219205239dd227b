/** `pinion tune`: measures the user's own site under several settings. */
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { print, printError, UsageError } from "../../src/cli/output.js";
import { toSource } from "../../src/cli/source.js";
import { readFile } from "../../src/config/disk.js";
import { ConfigError } from "../../src/config/errors.js";
import { decodeText } from "../../src/config/text.js";
import { fromText } from "../../src/http/bytes.js";
import { loadCompiled } from "../../src/mpm/supervisor/check.js";
import { BenchError } from "../errors.js";
import { requestList } from "../load/request-list.js";
import { orderOf } from "../results/statistics.js";
import { freePort } from "../system/loopback.js";
import { requirePrograms } from "../system/programs.js";
import { exitOnSignals } from "../system/signals.js";
import { type Candidate, candidatesFor, MIB, nameOf } from "./candidates.js";
import { type Copy, chooseHost } from "./copy.js";
import { type Entry, leastSeconds, type Schedule, schedule } from "./decide.js";
import { parseTuneOptions, USAGE } from "./options.js";
import { report } from "./report.js";
import { headersFor, MAX_REQUESTS, parsePaths, pathsUnder, type Screened, screen } from "./requests.js";
import { type Conditions, OVER_MEMORY, runTrial } from "./trial.js";

type Options = ReturnType<typeof parseTuneOptions>;

/** Kept back from the budget, to stop the last copy and report. */
const RESERVE_MS = 1000;
const SCREENING_SHARE = 0.15;
/** wrk's own start and end, twice in a trial. */
const GENERATOR_OVERHEAD_SECONDS = 0.4;

const overMemory = (): UsageError =>
  new UsageError("the server as configured needs more than the memory budget; raise --memory");

function listPaths(file: string | undefined, documentRoot: string): string[] {
  const paths = file === undefined ? pathsUnder(documentRoot) : parsePaths(decodeText(readFile(fromText(file))));
  if (paths.length > 0) return paths.slice(-MAX_REQUESTS);
  throw new UsageError(
    file === undefined
      ? `there are no files under ${documentRoot}; choose a site with --host, or its URLs with --urls`
      : `--urls: ${fromText(file)} has neither paths that start with "/" nor logged GET requests`,
  );
}

async function usableUrls(copy: Copy, listed: string[], allowedMs: number, deadlineMs: number): Promise<Screened[]> {
  const paths = [...new Set(listed)];
  const screened = await screen({ copy, paths, allowedMs }, deadlineMs);
  const local = screened.filter(({ reachesOut }) => !reachesOut);
  const usable = local.filter(({ status }) => status >= 200 && status < 400);
  const leftOut = Object.entries({
    "for an upstream or a program": screened.length - local.length,
    "not answered with 2xx or 3xx": local.length - usable.length,
    "not checked in time": paths.length - screened.length,
  }).flatMap(([reason, count]) => (count > 0 ? `${count} ${reason}` : []));
  const note = leftOut.length > 0 ? `; left out: ${leftOut.join(", ")}` : "";
  print(`URLs of ${copy.host.scheme}://${copy.host.authority}: ${usable.length}${note}.`);
  if (usable.length === 0) throw new ConfigError('no URL is left to measure; "pinion explain URL" shows why');
  if (usable.every(({ status }) => status >= 300)) print("All of them redirect; --host may pick the site itself.");
  return usable;
}

/** Refuses a --time that cannot hold one comparison. Returns the milliseconds that there are to check the URLs in. */
function requireTime(seconds: number, overheadSeconds: number): number {
  // Checking the URLs begins with a start of its own.
  const fixedSeconds = (performance.now() + RESERVE_MS) / 1000 + overheadSeconds + leastSeconds(overheadSeconds);
  const neededSeconds = Math.ceil(fixedSeconds / (1 - SCREENING_SHARE));
  if (seconds >= neededSeconds) return seconds * 1000 * SCREENING_SHARE;
  const advised = Math.ceil(neededSeconds / 30) * 60;
  throw new UsageError(`--time: one comparison needs at least ${neededSeconds} s here; try --time ${advised}s`);
}

/** Times a start and a stop, to know how many trials fit. */
async function timeOverhead(copy: Copy, conditions: Conditions): Promise<number> {
  const startMs = performance.now();
  if ((await runTrial(copy, 0, conditions)) === OVER_MEMORY) throw overMemory();
  return (performance.now() - startMs) / 1000 + GENERATOR_OVERHEAD_SECONDS;
}

async function runRounds(copy: Copy, entries: readonly Entry[], plan: Schedule, conditions: Conditions): Promise<void> {
  for (let round = 0; round < plan.rounds; round++) {
    printError(`Round ${round + 1} of ${plan.rounds}`);
    for (const entry of orderOf(entries, round).filter(({ fault }) => !fault)) {
      const source = { ...copy.source, after: [...copy.source.after, ...entry.lines] };
      const outcome = await runTrial({ ...copy, source }, plan.loadSeconds, conditions);
      if (outcome === undefined) return print("The time ran out before the last trials.");
      if (outcome !== OVER_MEMORY) entry.samples.push(outcome);
      else if (entry === entries[0]) throw overMemory();
      else entry.fault = outcome;
    }
  }
}

async function compare(
  copy: Copy,
  candidates: readonly Candidate[],
  overheadSeconds: number,
  conditions: Conditions,
): Promise<void> {
  const plan = schedule((conditions.deadlineMs - performance.now()) / 1000, candidates.length + 1, overheadSeconds);
  if (!plan) throw new ConfigError("the time ran out while the URLs were checked; raise --time");
  const base: Entry = { lines: [], samples: [] };
  const others = candidates.slice(0, plan.entries - 1).map(({ lines }): Entry => ({ lines, samples: [] }));
  const untried = candidates.slice(others.length).map(nameOf);
  print(
    `${plan.rounds} rounds of ${plan.entries} configurations, each warmed up and measured for ${plan.loadSeconds} s on ${conditions.load.connections} connections.`,
  );
  if (untried.length > 0) print(`No time for: ${untried.join(", ")}.`);
  await runRounds(copy, [base, ...others], plan, conditions);
  print(`\n${report(base, others)}`);
}

async function tune(options: Options, scratch: string): Promise<void> {
  const { seconds, maxBytes, connections } = options;
  // The clock started with the process, as the user's did.
  const deadlineMs = seconds * 1000 - RESERVE_MS;
  const source = toSource(options);
  const { configuration, policy } = await loadCompiled(source);
  // Each trial starts a process that reads the configuration, as this one just has.
  requireTime(seconds, performance.now() / 1000 + GENERATOR_OVERHEAD_SECONDS);
  const host = chooseHost(policy, options.host === undefined ? undefined : fromText(options.host));
  const listed = listPaths(options.urls, configuration.servers[host.index]?.documentRoot ?? "");
  let kept: readonly string[] = [];
  const headers = headersFor(host);
  const load = requestList({ requests: () => kept.map((path) => ({ path, headers })), connections });
  requirePrograms([load.program]);

  print(`Budget: ${seconds} s, and ${(maxBytes / MIB).toFixed(0)} MiB for the copy of the server.`);
  const copy = { source, host, port: await freePort() };
  const conditions = { load, scratch, maxBytes, deadlineMs };
  const overheadSeconds = await timeOverhead(copy, conditions);
  const urls = await usableUrls(copy, listed, requireTime(seconds, overheadSeconds), deadlineMs);
  const usable = new Set(urls.map(({ path }) => path));
  kept = listed.filter((path) => usable.has(path));
  const isPrefork = configuration.catalog.has("mpm_prefork");
  const candidates = candidatesFor(policy, urls, availableParallelism(), isPrefork);
  if (!candidates.some((candidate) => nameOf(candidate).includes("Cache"))) {
    print("The URLs fill less than half of each cache, so larger caches are not tried.");
  }
  await compare(copy, candidates, overheadSeconds, conditions);
}

export async function tuneCommand(args: string[]): Promise<number> {
  const options = parseTuneOptions(args);
  if (options.help) {
    print(USAGE);
    return 0;
  }
  const scratch = mkdtempSync(join(tmpdir(), "pinion-tune-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
  exitOnSignals();
  try {
    await tune(options, scratch);
    return 0;
  } catch (error) {
    throw error instanceof BenchError ? new ConfigError(fromText(error.message)) : error;
  }
}

import { cpus, release } from "node:os";
import { join } from "node:path";
import { runEndurance } from "./endurance/run.js";
import { BenchError, UsageError } from "./errors.js";
import { countErrors } from "./load/load.js";
import type { Rig } from "./measure.js";
import { type Options, parseOptions, usage } from "./options.js";
import { checkOutputs, readRun, writeOutputs } from "./results/files.js";
import { Progress } from "./results/progress.js";
import { formatCores, formatHeading, formatReport, LEGEND } from "./results/report.js";
import type { Outline, Result, Run } from "./results/run.js";
import { orderOf } from "./results/statistics.js";
import { type Sample, summarize } from "./results/summary.js";
import { describeWarmUp, type Entry, runRound } from "./round.js";
import type { Scenario } from "./scenario.js";
import { pinion } from "./servers/pinion.js";
import type { Server } from "./servers/server.js";
import { createWorkspace, type Site, writeSite } from "./site.js";
import { unprivilegedAccount } from "./system/account.js";
import { allowedCores, assignCores } from "./system/cores.js";
import { pinSelf } from "./system/pinned-process.js";
import { isInstalled, type Program, requirePrograms, TASKSET } from "./system/programs.js";
import { exitOnSignals } from "./system/signals.js";
import { OPENSSL } from "./tls.js";

type UnsitedEntry = Omit<Entry, "site">;

function entrantsOf(scenario: Scenario, servers: readonly Server[]): UnsitedEntry[] {
  const entrants = servers
    .filter((server) => (scenario.servers?.includes(server.name) ?? true) && (server.canRun?.(scenario) ?? true))
    .map((server): UnsitedEntry => ({ name: server.name, server, scenario }));
  if (scenario.control && servers.includes(pinion))
    entrants.push({ name: "control", server: pinion, scenario: scenario.control });
  return entrants;
}

async function runRounds(
  { name }: Scenario,
  entrants: readonly UnsitedEntry[],
  options: Options,
  rig: Rig,
  progress: Progress,
): Promise<Sample[]> {
  const sites = new Map<Scenario, Site>();
  const entries = entrants.map((entrant): Entry => {
    const { scenario } = entrant;
    const site = sites.get(scenario) ?? writeSite(join(rig.workspace, `site-${scenario.name}`), scenario.files());
    sites.set(scenario, site);
    return { ...entrant, site };
  });
  const samples: Sample[] = [];
  for (let round = 0; round < options.rounds; round++) {
    progress.begin(`${name}: round ${round + 1} of ${options.rounds}`);
    samples.push(...(await runRound(orderOf(entries, round), options, rig)));
  }
  return samples;
}

/** Checks that the machine has what the run needs. */
function prepare(programs: readonly Program[]): Rig {
  if (process.platform !== "linux") throw new BenchError("the benchmark needs Linux, for /proc and taskset");
  requirePrograms([TASKSET, ...programs]);
  return { cores: assignCores(allowedCores()), account: unprivilegedAccount(), workspace: createWorkspace() };
}

function describeMachine({ cores }: Rig): Run["machine"] {
  return { cpu: cpus()[0]?.model ?? "unknown CPU", system: `Linux ${release()}`, cores };
}

/** Leaves out the servers that are missing, and says how to get them. */
function installed(servers: readonly Server[]): Server[] {
  const found = servers.filter(({ needs }) => needs.every(isInstalled));
  const needed = servers.flatMap(({ needs }) => needs);
  if (found.length === 0) requirePrograms(needed);
  for (const { name, needs } of servers.filter((server) => !found.includes(server))) {
    console.error(
      `Leaving out ${name}. To add it, run: sudo apt install ${needs.map((each) => each.debianPackage).join(" ")}`,
    );
  }
  return found;
}

function outlineOf({ name, description, load, control }: Scenario): Outline {
  return { name, description, generator: load.program.name, control: control && { description: control.description } };
}

async function endure({ endurances, scale }: Options): Promise<void> {
  const rig = prepare(endurances.flatMap(({ needs }) => needs));
  const { cpu, system } = describeMachine(rig);
  console.log(`pinion ${pinion.version()}; ${cpu}, ${system}\n${formatCores(rig.cores)}`);
  if (scale !== 1) console.log(`Scale: ${scale}.`);
  pinSelf(rig.cores.load);
  for (const endurance of endurances) console.log(`\n${await runEndurance(endurance, scale, rig)}`);
}

const printResult = (result: Result): void => console.log(`${formatReport(result, summarize(result.samples))}\n`);

function conclude({ scenarios }: Run): void {
  console.log(LEGEND);
  const errors = countErrors(...scenarios.flatMap(({ samples }) => samples));
  if (errors > 0) throw new BenchError(`the run had errors (${errors}), so its figures do not count`);
}

async function compare(options: Options): Promise<void> {
  const { scenarios, rounds, seconds, outputs } = options;
  checkOutputs(outputs);
  const servers = installed(options.servers);
  const rig = prepare(scenarios.flatMap(({ load, overTls }) => (overTls ? [load.program, OPENSSL] : [load.program])));
  const results: Result[] = [];
  const run: Run = {
    date: new Date().toISOString(),
    machine: describeMachine(rig),
    servers: servers.map((server) => ({ name: server.name, version: server.version() })),
    method: { rounds, seconds, warmUp: describeWarmUp(options.maxWarmUpSeconds) },
    scenarios: results,
  };
  console.log(`${formatHeading(run)}\n`);
  const progress = new Progress(
    rounds * scenarios.filter((scenario) => entrantsOf(scenario, servers).length > 0).length,
  );
  for (const scenario of scenarios) {
    const entrants = entrantsOf(scenario, servers);
    if (entrants.length === 0) {
      console.log(`${scenario.name}: left out, since none of these servers can run it\n`);
      continue;
    }
    const samples = await runRounds(scenario, entrants, options, rig, progress).finally(() => progress.clear());
    const result = { ...outlineOf(scenario), samples };
    results.push(result);
    printResult(result);
    // After each scenario, so that a later failure loses nothing.
    writeOutputs(run, outputs);
  }
  conclude(run);
}

function showSaved(file: string, { outputs }: Options): void {
  const run = readRun(file);
  console.log(`${formatHeading(run)}\n`);
  for (const result of run.scenarios) printResult(result);
  writeOutputs(run, outputs);
  conclude(run);
}

export async function benchCommand(args: string[]): Promise<number> {
  exitOnSignals();
  try {
    const options = parseOptions(args);
    if (options.help) console.log(usage);
    else if (options.from !== undefined) showSaved(options.from, options);
    else if (options.endurances.length > 0) await endure(options);
    else await compare(options);
    return 0;
  } catch (error) {
    if (!(error instanceof BenchError)) throw error;
    console.error(`pinion bench: ${error.message}`);
    if (error instanceof UsageError) console.error('Try "pinion bench --help".');
    return error instanceof UsageError ? 2 : 1;
  }
}

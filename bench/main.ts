import { constants, cpus, release } from "node:os";
import { join } from "node:path";
import { runEndurance } from "./endurance/run.js";
import { BenchError, UsageError } from "./errors.js";
import { measure, type Rig, type Trial, WARM_UP_RULE } from "./measure.js";
import { type Options, parseOptions, usage } from "./options.js";
import { formatCores, formatReport, LEGEND } from "./results/report.js";
import { type Sample, summarize } from "./results/summary.js";
import type { Scenario } from "./scenario.js";
import { pinion } from "./servers/pinion.js";
import type { Server } from "./servers/server.js";
import { createWorkspace, writeSite } from "./site.js";
import { unprivilegedAccount } from "./system/account.js";
import { allowedCores, assignCores } from "./system/cores.js";
import { pinSelf } from "./system/pinned-process.js";
import { type Program, requirePrograms, TASKSET } from "./system/programs.js";
import { OPENSSL } from "./tls.js";

async function runScenario(scenario: Scenario, { servers, rounds, seconds }: Options, rig: Rig): Promise<Sample[]> {
  const trialOf = (scenario: Scenario): Trial => {
    return { scenario, seconds, site: writeSite(join(rig.workspace, `site-${scenario.name}`), scenario.files()) };
  };
  const trial = trialOf(scenario);
  const entrants = servers
    .filter(({ name }) => scenario.servers?.includes(name) ?? true)
    .map((server): [Sample["server"], Server, Trial] => [server.name, server, trial]);
  if (scenario.control && servers.includes(pinion))
    entrants.push(["control", pinion, trialOf(scenario.control.scenario)]);

  const samples: Sample[] = [];
  for (let round = 0; round < rounds; round++) {
    // Each round starts with another server, so that a machine's drift favours none of them.
    const first = round % entrants.length;
    for (const [name, server, entered] of [...entrants.slice(first), ...entrants.slice(0, first)]) {
      console.error(`${scenario.name}: round ${round + 1} of ${rounds}, ${name}`);
      samples.push({ ...(await measure(server, entered, rig)), server: name });
    }
  }
  return samples;
}

/** Checks that the machine has what the run needs, and says what it is. */
function prepare(servers: readonly Server[], generators: readonly Program[]): Rig {
  if (process.platform !== "linux") throw new BenchError("the benchmark needs Linux, for /proc and taskset");
  requirePrograms([TASKSET, ...generators, ...servers.flatMap(({ needs }) => needs)]);
  const versions = servers.map((server) => `${server.name} ${server.version()}`);
  const rig = { cores: assignCores(allowedCores()), account: unprivilegedAccount(), workspace: createWorkspace() };

  console.log(`${versions.join(", ")}; ${cpus()[0]?.model ?? "unknown CPU"}, Linux ${release()}`);
  console.log(formatCores(rig.cores));
  return rig;
}

async function endure({ endurances, scale }: Options): Promise<void> {
  const rig = prepare(
    [pinion],
    endurances.flatMap(({ needs }) => needs),
  );
  if (scale !== 1) console.log(`Scale: ${scale}. The targets are meant for a scale of 1.`);
  pinSelf(rig.cores.load);
  for (const endurance of endurances) console.log(`\n${await runEndurance(endurance, scale, rig)}`);
}

async function compare(options: Options): Promise<void> {
  const { scenarios, servers, rounds, seconds } = options;
  const rig = prepare(
    servers,
    scenarios.flatMap(({ load, overTls }) => (overTls ? [load.program, OPENSSL] : [load.program])),
  );
  console.log(`Rounds: ${rounds}, each ${seconds} s per server after ${WARM_UP_RULE}.\n`);

  let errors = 0;
  for (const scenario of scenarios) {
    const summaries = summarize(await runScenario(scenario, options, rig));
    console.log(`\n${formatReport(scenario, summaries)}\n`);
    for (const summary of summaries) errors += summary.errorCount;
  }
  console.log(LEGEND);
  if (errors > 0) throw new BenchError(`the run had errors (${errors}), so its figures do not count`);
}

// A signal's default action would skip the "exit" listeners, which end the servers and remove the workspace.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

try {
  const options = parseOptions(process.argv.slice(2));
  if (options.help) console.log(usage);
  else if (options.endurances.length > 0) await endure(options);
  else await compare(options);
} catch (error) {
  if (!(error instanceof BenchError)) throw error;
  console.error(`bench: ${error.message}`);
  if (error instanceof UsageError) console.error("See: npm run bench -- --help");
  process.exitCode = error instanceof UsageError ? 2 : 1;
}

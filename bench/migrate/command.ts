/** `pinion migrate`: says whether Pinion can take an installed httpd's place, and how. */
import { checkDirectories, printProblems } from "../../src/cli/inspect.js";
import { print, printLines, UsageError } from "../../src/cli/output.js";
import { ConfigError, type Problem } from "../../src/config/errors.js";
import type { Loaded } from "../../src/config/load.js";
import { fromText } from "../../src/http/bytes.js";
import { parseAuthority } from "../../src/http/host.js";
import { checkConfiguration } from "../../src/mpm/supervisor/check.js";
import { BenchError } from "../errors.js";
import { exitOnSignals } from "../system/signals.js";
import { Helper } from "../tune/helper.js";
import { findInstallation, type Installation } from "./installation.js";
import { type Options, parseMigrateOptions, USAGE } from "./options.js";
import { replay } from "./replay.js";
import type { Findings, Survey } from "./survey-main.js";
import { commandsFor } from "./switch-over.js";
import { readVisits, urlOf, type Visit } from "./urls.js";

/** A busy site's log has millions, nearly all of the same few kinds. */
const MAX_URLS = 20_000;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Returns the number of errors. */
function reportProblems(subject: string, problems: readonly Problem[]): number {
  const errors = problems.filter(({ severity }) => severity === "error").length;
  printLines([`${subject}: ${counted(errors, "error")}, ${counted(problems.length - errors, "warning")}`]);
  printProblems(problems, (line) => print(`  ${line}`));
  return errors;
}

function listedVisits({ urls, host }: Options, { configuration, policy }: Loaded): Visit[] {
  if (urls === undefined) return [];
  if (host !== undefined && !parseAuthority(host)) throw new UsageError(`--host takes a name, not "${fromText(host)}"`);
  const visits = readVisits(fromText(urls), policy, host ?? configuration.main.name);
  if (visits.length > MAX_URLS) print(`Of ${visits.length} different URLs, the last ${MAX_URLS} are taken.`);
  return visits.slice(-MAX_URLS);
}

async function survey(task: Survey): Promise<Findings> {
  const helper = new Helper<Findings>("../migrate/survey-main.js", task);
  try {
    return await helper.answer;
  } finally {
    await helper.stop();
  }
}

/** Returns the number of differences. */
async function reportReplay(loaded: Loaded, httpd: string | undefined, visits: readonly Visit[], listed: number) {
  if (httpd === undefined) throw new UsageError("--urls needs httpd; name its program with --httpd");
  const found = visits.length > 0 ? await replay(loaded, httpd, visits) : [];
  const leftOut = listed > visits.length ? `; left out ${listed - visits.length} that are not static` : "";
  printLines([
    `${counted(visits.length, "URL")} replayed: ${counted(found.length, "different answer")}${leftOut}`,
    ...found.flatMap(({ visit, lines }) => [`  ${urlOf(visit)}`, ...lines.map((line) => `    ${line}`)]),
  ]);
  return found.length;
}

function printCommands(installation: Installation, { policy }: Loaded, isClean: boolean): void {
  const { over, back } = commandsFor(installation, policy.pidFile);
  const section = (title: string, lines: readonly string[]) => [
    "",
    title,
    ...lines.map((line) => `  ${fromText(line)}`),
  ];
  const lead = isClean ? "To switch over" : "Look into the above first. Then, to switch over";
  printLines([
    ...(over.length > 0 ? section(`${lead}, run as root:`, over) : ["", "Pinion has httpd's place already."]),
    ...section("To switch back:", back),
  ]);
}

async function migrate(options: Options): Promise<number> {
  const installation = findInstallation(options);
  const { source } = installation;
  const loaded = await checkConfiguration(source);
  checkDirectories(loaded);
  const canStart = reportProblems(source.file ?? "", loaded.problems.all) === 0;
  const listed = canStart ? listedVisits(options, loaded) : [];
  const { accessFiles, visits } = await survey({ source, visits: listed });
  let faults = reportProblems(counted(accessFiles.count, ".htaccess file"), accessFiles.problems);
  if (!canStart) {
    print("\nPinion would not start on this configuration. Mend its errors, and run this again.");
    return 1;
  }
  if (listed.length > 0) faults += await reportReplay(loaded, installation.httpd, visits, listed.length);
  printCommands(installation, loaded, faults === 0);
  return faults === 0 ? 0 : 1;
}

export async function migrateCommand(args: string[]): Promise<number> {
  const options = parseMigrateOptions(args);
  if (options.help) {
    print(USAGE);
    return 0;
  }
  exitOnSignals();
  try {
    return await migrate(options);
  } catch (error) {
    throw error instanceof BenchError ? new ConfigError(fromText(error.message)) : error;
  }
}

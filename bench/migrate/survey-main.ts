/** The process that reads the sites as the server's user would, but unable to connect or to start a program. */
import { once } from "node:events";
import { closeSync } from "node:fs";
import { DryPhases } from "../../src/cli/dry-run.js";
import { loadConfiguration, type Source } from "../../src/config/load.js";
import { RequestHead } from "../../src/http/request-head.js";
import { dropPrivileges } from "../../src/mpm/identity.js";
import { LOOPBACK } from "../system/loopback.js";
import { isolate } from "../tune/isolate.js";
import { type AccessFiles, checkAccessFiles } from "./access-files.js";
import { headersOf, type Visit } from "./urls.js";

export interface Survey {
  readonly source: Source;
  readonly visits: readonly Visit[];
}

export interface Findings {
  readonly accessFiles: AccessFiles;
  /** Those for static content. */
  readonly visits: readonly Visit[];
}

const [{ source, visits }] = (await once(process, "message")) as [Survey];
const loaded = await loadConfiguration(source);
const phases = visits.length > 0 ? new DryPhases(loaded) : undefined;
let reachesOut = false;

async function isStatic(visit: Visit): Promise<boolean> {
  reachesOut = false;
  const head = RequestHead.fromFields("GET", visit.target, "HTTP/1.1", Object.entries(headersOf(visit)));
  const run = await phases?.dryRun(head, { clientAddress: LOOPBACK, clientPort: 0, ...visit.arrival });
  if (!run) return false;
  const { body } = run.outcome.plan;
  if (body.kind === "file") closeSync(body.fd);
  const isMadeAnew = /program|upstream/.test(run.request.inputs.uncacheableBecause ?? "");
  return !reachesOut && !run.answeredBy && !isMadeAnew;
}

const accessFiles = checkAccessFiles(loaded.configuration);
dropPrivileges(loaded.policy);
isolate(() => {
  reachesOut = true;
});
const kept: Visit[] = [];
for (const visit of visits) if (await isStatic(visit)) kept.push(visit);
process.send?.({ accessFiles, visits: kept } satisfies Findings, () => process.exit(0));

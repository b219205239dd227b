import { join } from "node:path";
import { type Rig, withServer } from "../measure.js";
import type { Scenario } from "../scenario.js";
import { pinion } from "../servers/pinion.js";
import { writeSite } from "../site.js";
import { type Conditions, type Endurance, type Finding, formatFindings, type Hardship } from "./endurance.js";
import { files, ordinaryLoad, SMALL } from "./site.js";

/** Resolves to the report. */
export async function runEndurance(endurance: Endurance, scale: number, rig: Rig): Promise<string> {
  const conditions = { rig, scaled: (count: number) => Math.max(1, Math.round(count * scale)) };
  const findings = await ("compare" in endurance ? endurance.compare(conditions) : inflict(endurance, conditions));
  return `${endurance.name}: ${endurance.description}\n${formatFindings(findings)}`;
}

function inflict(endurance: Hardship, conditions: Conditions): Promise<Finding[]> {
  const { name, description, accessLog, directives, overTls } = endurance;
  const { rig } = conditions;
  const scenario: Scenario = {
    name,
    description,
    accessLog,
    overTls,
    files: () => [...files(), ...(endurance.files?.(conditions) ?? [])],
    checkedFiles: [SMALL],
    load: ordinaryLoad,
    defaultTuning: true,
    upstreams: endurance.upstreams?.(conditions),
    httpd: { directives: (_, upstreams) => [...directives, ...(endurance.routes?.(upstreams) ?? [])] },
  };
  const site = writeSite(join(rig.workspace, `site-${name}`), scenario.files());
  return withServer(pinion, { scenario, site }, rig, (server) => endurance.run(server, conditions));
}

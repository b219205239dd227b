import { join } from "node:path";
import { type Rig, withServer } from "../measure.js";
import type { Scenario } from "../scenario.js";
import { pinion } from "../servers/pinion.js";
import { writeSite } from "../site.js";
import { type Endurance, formatFindings } from "./endurance.js";
import { files, ordinaryLoad, SMALL } from "./site.js";

/** Resolves to the report. */
export async function runEndurance(endurance: Endurance, scale: number, rig: Rig): Promise<string> {
  const { name, description, accessLog, directives, overTls } = endurance;
  const conditions = { rig, scaled: (count: number) => Math.max(1, Math.round(count * scale)) };
  const scenario: Scenario = {
    name,
    description,
    accessLog,
    ...(overTls && { overTls }),
    files: () => [...files(), ...(endurance.files?.(conditions) ?? [])],
    checkedFiles: [SMALL],
    load: ordinaryLoad,
    defaultTuning: true,
    upstreams: endurance.upstreams?.(conditions),
    httpd: { directives: (_, upstreams) => [...directives, ...(endurance.routes?.(upstreams) ?? [])] },
  };
  const site = writeSite(join(rig.workspace, `site-${name}`), scenario.files());
  const findings = await withServer(pinion, { scenario, site }, rig, (server) => endurance.run(server, conditions));
  return `${name}: ${description}\n${formatFindings(findings)}`;
}

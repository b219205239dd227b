import { randomBytes } from "node:crypto";
import { htaccessSite } from "./htaccess-site.js";
import { wrk } from "./load/wrk.js";
import type { Scenario } from "./scenario.js";

const KIB = 1024;
const CONNECTIONS = 100;

function oneFile(name: string, sizeKib: number): Scenario {
  const path = `${name}.bin`;
  return {
    name,
    description: `one ${sizeKib} KiB file, ${CONNECTIONS} keep-alive connections`,
    // Random bytes, so that a slice sent twice or out of place cannot pass the check.
    files: () => [{ path, bytes: randomBytes(sizeKib * KIB) }],
    checkedFiles: [path],
    load: wrk({ path: `/${path}`, connections: CONNECTIONS }),
  };
}

export const scenarios: readonly Scenario[] = [
  { ...oneFile("1k", 1), target: { peer: "nginx", ratio: 1 } },
  oneFile("16k", 16),
  { ...oneFile("1m", 1024), target: { peer: "nginx", ratio: 0.9 } },
  htaccessSite,
];

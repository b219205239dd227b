import { randomBytes } from "node:crypto";
import { wrk } from "./load/wrk.js";
import type { Scenario } from "./scenario.js";

const KIB = 1024;
export const CONNECTIONS = 100;

export function oneFile(name: string, sizeKib: number): Scenario {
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

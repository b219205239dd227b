import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { BenchError } from "../errors.js";
import { httpdArguments, httpdConfiguration } from "./httpd-conf.js";
import type { Server } from "./server.js";

/** As seen from dist/bench/servers. */
const MANIFEST_URL = new URL("../../../package.json", import.meta.url);
const manifest: { version: string; bin: { pinion: string } } = JSON.parse(readFileSync(MANIFEST_URL, "utf8"));

export function entryPoint(): string {
  const path = fileURLToPath(new URL(manifest.bin.pinion, MANIFEST_URL));
  if (!existsSync(path)) throw new BenchError(`cannot find ${path}; run: npm run build`);
  return path;
}

/** Pinion gets the listening socket's settings that its peers get, and otherwise runs on its defaults. */
export const pinion: Server = {
  name: "pinion",
  needs: [],
  configuration: (setup) => httpdConfiguration(setup, setup.scenario.pinionDirectives ?? []),
  command: (setup) => [process.execPath, entryPoint(), ...httpdArguments(setup)],
  version: () => `${manifest.version} (Node ${process.versions.node})`,
};

import fs from "node:fs";
import { until } from "./wait.js";

const SOURCE = fs.readFileSync(new URL("probe-module.js", import.meta.url));

/** A server's options, with probe-module.js loaded. */
export const withProbe = ({ files, config = "", ...options }) => ({
  ...options,
  files: { "probe.mjs": SOURCE, ...files },
  config: `LoadModule probe_module ./probe.mjs\n${config}`,
});

export const probe = async (server, name) => JSON.parse((await server.get(`/probe/${name}`)).text);

/** The number of the run of the phases that made the answer. */
export const runOf = async (server, target, headers) => (await server.get(target, headers)).headers["x-run"];

/** Asks until an answer comes from the cache, and resolves to it. A file that has only just changed is not cached. */
export function cached(server, target, headers) {
  return until(async () => {
    const run = await runOf(server, target, headers);
    const response = await server.get(target, headers);
    return run !== undefined && response.headers["x-run"] === run && response;
  }, `${target} to be cached`);
}

/** What each of a process's descriptors leads to. */
export function descriptorsOf(pid) {
  return fs.readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return [fs.readlinkSync(`/proc/${pid}/fd/${fd}`)];
    } catch {
      return [];
    }
  });
}

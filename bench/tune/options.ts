import { totalmem } from "node:os";
import { parseArgs } from "node:util";
import { parseOrComplain } from "../../src/cli/options.js";
import { UsageError } from "../../src/cli/output.js";
import { SOURCE_OPTIONS } from "../../src/cli/source.js";
import { fromText } from "../../src/http/bytes.js";

export const USAGE = `Usage: pinion tune [-f FILE] [-d DIR] [-D NAME] [--host NAME] [--urls FILE] [--time T] [--memory SIZE]

Loads a copy of your server on loopback with wrk, under several settings, and recommends directives. It edits nothing.

  --host NAME[:PORT]   the virtual host (default: the default one of the first Listen)
  --urls FILE          paths, one to a line, or an access log (default: the files under DocumentRoot)
  --time T             the most time to take, such as 300s or 10m (default: 5m)
  --memory SIZE        the most memory for the copy, such as 512M or 2G (default: a quarter of the machine's)
  --connections N      connections that wrk keeps open (default: 100)`;

const OPTIONS = {
  ...SOURCE_OPTIONS,
  host: { type: "string" },
  urls: { type: "string" },
  time: { type: "string", default: "5m" },
  memory: { type: "string" },
  connections: { type: "string", default: "100" },
  help: { type: "boolean", short: "h" },
} as const;

function amount(option: string, text: string, units: Readonly<Record<string, number>>, form: string): number {
  const [, count, unit = ""] = /^([1-9]\d{0,5})([a-z]?)$/.exec(text.toLowerCase()) ?? [];
  const value = Number(count) * (units[unit] ?? Number.NaN);
  if (Number.isNaN(value)) throw new UsageError(`${option} takes ${form}, not "${fromText(text)}"`);
  return value;
}

export function parseTuneOptions(args: string[]) {
  const { values } = parseOrComplain(() => parseArgs({ args, options: OPTIONS }));
  const seconds = amount("--time", values.time, { "": 1, s: 1, m: 60 }, "a time such as 300s or 10m");
  if (seconds > 86_400) throw new UsageError("--time takes at most a day");
  return {
    ...values,
    seconds,
    connections: amount("--connections", values.connections, { "": 1 }, "a number above 0"),
    maxBytes:
      values.memory === undefined
        ? Math.min(totalmem(), process.constrainedMemory() || totalmem()) / 4
        : amount("--memory", values.memory, { m: 2 ** 20, g: 2 ** 30 }, "a size such as 512M or 2G"),
  };
}

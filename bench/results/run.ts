/** A whole run as plain data: what --json saves, and what every output is made from. */
import { BenchError } from "../errors.js";
import type { Cores } from "../system/cores.js";
import type { Sample } from "./summary.js";

const FORMAT = { format: "pinion-bench", version: 1 } as const;

export interface Outline {
  readonly name: string;
  readonly description: string;
  readonly generator: string;
  readonly control?: { readonly description: string };
}

export interface Result extends Outline {
  readonly samples: readonly Sample[];
}

export interface Run {
  readonly date: string;
  readonly machine: { readonly cpu: string; readonly system: string; readonly cores: Cores };
  readonly servers: readonly { readonly name: string; readonly version: string }[];
  readonly method: { readonly rounds: number; readonly seconds: number; readonly warmUp: string };
  readonly scenarios: readonly Result[];
}

/** A key that ends in "?" may be absent. A file may have more, such as a scenario's "target"; those are kept, and not shown. */
type Shape = "string" | "number" | "boolean" | [Shape] | { [key: string]: Shape };

const SAMPLE: Shape = {
  server: "string",
  requests: "number",
  seconds: "number",
  cpuSeconds: "number",
  p50Ms: "number",
  p99Ms: "number",
  "memoryBytes?": "number",
  errors: [{ kind: "string", count: "number" }],
};

const RUN: Shape = {
  date: "string",
  machine: { cpu: "string", system: "string", cores: { server: "number", load: "number" } },
  servers: [{ name: "string", version: "string" }],
  method: { rounds: "number", seconds: "number", warmUp: "string" },
  scenarios: [
    {
      name: "string",
      description: "string",
      generator: "string",
      "control?": { description: "string" },
      samples: [SAMPLE],
    },
  ],
};

function check(value: unknown, shape: Shape, where: string): void {
  if (typeof shape === "string") {
    if (typeof value !== shape) throw new BenchError(`${where} should be a ${shape}`);
    if (typeof value === "number" && value < 0) throw new BenchError(`${where} should not be negative`);
  } else if (Array.isArray(shape)) {
    if (!Array.isArray(value)) throw new BenchError(`${where} should be a list`);
    for (const [index, item] of value.entries()) check(item, shape[0], `${where}[${index}]`);
  } else {
    if (typeof value !== "object" || value === null) throw new BenchError(`${where} should be an object`);
    for (const [key, inner] of Object.entries(shape)) {
      const name = key.replace("?", "");
      if (name === key || name in value) check(Reflect.get(value, name), inner, `${where}.${name}`);
    }
  }
}

export const formatJson = (run: Run): string => `${JSON.stringify({ ...FORMAT, ...run }, undefined, 2)}\n`;

export function parseRun(text: string, file: string): Run {
  let saved: (Run & { format?: unknown; version?: unknown }) | null;
  try {
    saved = JSON.parse(text);
  } catch (error) {
    throw new BenchError(`${file} is not JSON: ${(error as Error).message}`);
  }
  if (saved?.format !== FORMAT.format) throw new BenchError(`${file} was not written by pinion bench --json`);
  check(saved, { version: "number" }, `${file}: run`);
  if (saved.version !== FORMAT.version) {
    const advice = Number(saved.version) > FORMAT.version ? "; upgrade Pinion" : "";
    throw new BenchError(
      `${file} has format version ${saved.version}, and this Pinion reads ${FORMAT.version}${advice}`,
    );
  }
  check(saved, RUN, `${file}: run`);
  return saved;
}

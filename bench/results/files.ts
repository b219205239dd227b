import { accessSync, constants, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { BenchError } from "../errors.js";
import { ratioChart } from "./chart.js";
import { formatHtml } from "./html.js";
import { formatJson, parseRun, type Run } from "./run.js";

const RENDERERS = { json: formatJson, html: formatHtml, svg: ratioChart };
export const OUTPUT_KINDS = ["json", "html", "svg"] as const;
export type Outputs = Readonly<Partial<Record<keyof typeof RENDERERS, string>>>;

function attempt<Value>(action: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    throw new BenchError(`cannot ${action}: ${(error as Error).message}`);
  }
}

export const readRun = (file: string): Run =>
  parseRun(
    attempt(`read ${file}`, () => readFileSync(file, "utf8")),
    file,
  );

/** Finds a bad path before the run has taken minutes. */
export function checkOutputs(outputs: Outputs): void {
  for (const file of Object.values(outputs)) {
    if (file === undefined) continue;
    attempt(`write ${file}`, () => {
      if (!existsSync(file)) return accessSync(`${dirname(file)}/`, constants.W_OK);
      if (statSync(file).isDirectory()) throw new Error("it is a folder");
      accessSync(file, constants.W_OK);
    });
  }
}

export function writeOutputs(run: Run, outputs: Outputs): void {
  for (const kind of OUTPUT_KINDS) {
    const file = outputs[kind];
    if (file !== undefined) attempt(`write ${file}`, () => writeFileSync(file, RENDERERS[kind](run)));
  }
}

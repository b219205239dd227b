import type { Rig, Running } from "../measure.js";
import { formatTable } from "../results/table.js";
import type { SiteFile } from "../scenario.js";
import type { Program } from "../system/programs.js";
import type { Protocol } from "../tls.js";
import type { StartUpstream, Upstream } from "../upstreams.js";

export interface Finding {
  readonly name: string;
  readonly figure: string;
  /** What it should have been, if it shows a fault. */
  readonly wanted?: string | undefined;
}

export interface Conditions {
  readonly rig: Rig;
  /** A count at the scale asked for, and at least 1. */
  scaled(count: number): number;
}

export type Endurance = Hardship | Comparison;

interface Described {
  readonly name: string;
  readonly description: string;
  readonly needs: readonly Program[];
}

/** A run that starts its own servers. */
interface Comparison extends Described {
  compare(conditions: Conditions): Promise<Finding[]>;
}

/** What Pinion is put through, on default settings but for `directives`. */
export interface Hardship extends Described {
  readonly directives: readonly string[];
  readonly accessLog?: boolean;
  readonly overTls?: Protocol;
  /** Additions to the site that all runs share. */
  files?(conditions: Conditions): SiteFile[];
  upstreams?(conditions: Conditions): StartUpstream[];
  /** The directives that lead to them. */
  routes?(upstreams: readonly Upstream[]): string[];
  run(server: Running, conditions: Conditions): Promise<Finding[]>;
}

const show = (value: number, unit: string): string =>
  `${value.toLocaleString("en-US", { maximumFractionDigits: 2 })} ${unit}`.trimEnd();

export const figure = (name: string, value: number, unit = ""): Finding => ({ name, figure: show(value, unit) });

export const atMost = (name: string, value: number, limit: number, unit = ""): Finding => ({
  ...figure(name, value, unit),
  wanted: value <= limit ? undefined : `at most ${show(limit, unit)}`,
});

export const atLeast = (name: string, value: number, limit: number): Finding => ({
  ...figure(name, value),
  wanted: value >= limit ? undefined : `at least ${show(limit, "")}`,
});

export const exactly = (name: string, value: number, wanted: number): Finding => ({
  ...figure(name, value),
  wanted: value === wanted ? undefined : show(wanted, ""),
});

export const mebibytes = (name: string, bytes: number): Finding => figure(name, bytes / 2 ** 20, "MiB");

export function formatFindings(findings: readonly Finding[]): string {
  const rows = findings.map(({ name, figure, wanted }) => [
    name,
    figure,
    ...(wanted ? [`FAULT: should be ${wanted}`] : []),
  ]);
  return formatTable([["", "measured"], ...rows]).join("\n");
}

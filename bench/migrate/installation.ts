/** The httpd that is to be replaced. */
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { isInstalled, LAYOUTS, type Layout } from "../../src/cli/layouts.js";
import { UsageError } from "../../src/cli/output.js";
import { type Location, locate, toSource } from "../../src/cli/source.js";
import { ConfigError } from "../../src/config/errors.js";
import type { Source } from "../../src/config/load.js";
import { splitWords } from "../../src/config/syntax.js";
import { fromText } from "../../src/http/bytes.js";
import type { Options } from "./options.js";

export interface Installation extends Location {
  /** Present only if the configuration is the one that this httpd reads by default. */
  readonly layout: Layout | undefined;
  readonly source: Source;
  /** httpd's program, if there is one. */
  readonly httpd: string | undefined;
  /** Debian's file of the variables that the configuration uses. */
  readonly envvars: string | undefined;
}

/** Where httpd's program is kept while Pinion has its place. */
export const setAside = (program: string): string => `${program}.httpd`;

/** Takes on the variables, as apache2ctl does. Returns the names that its APACHE_ARGUMENTS defines. */
function adoptVariables(envvars: string): string[] {
  const { status, stdout, stderr } = spawnSync("sh", ["-c", '. "$0" >&2; export APACHE_ARGUMENTS; env -0', envvars], {
    env: { ...process.env, APACHE_CONFDIR: path.dirname(envvars) },
    encoding: "utf8",
  });
  if (status !== 0) throw new ConfigError(fromText(`cannot read ${envvars}: ${stderr.trim()}`));
  for (const [, name = "", value] of stdout.matchAll(/([^=\0]+)=([^\0]*)\0/g)) process.env[name] = value;
  const args = splitWords(process.env.APACHE_ARGUMENTS ?? "");
  const { values } = parseArgs({ args, options: { D: { type: "string", short: "D", multiple: true } }, strict: false });
  return (values.D ?? []).map(String);
}

function findProgram(named: string | undefined, layout: Layout | undefined): string | undefined {
  if (named === undefined)
    return (layout ? [layout] : LAYOUTS).flatMap(({ program }) => [setAside(program), program]).find(fs.existsSync);
  if (!fs.existsSync(named)) throw new UsageError(`--httpd: there is no ${fromText(named)}`);
  return path.resolve(named);
}

export function findInstallation(options: Options): Installation {
  const isNamed = options.f !== undefined || options.d !== undefined;
  const installed = LAYOUTS.find(isInstalled);
  if (!isNamed && !installed) {
    const files = LAYOUTS.map(({ root, file }) => path.join(root, file)).join(", ");
    throw new UsageError(`there is none of ${files}; name httpd's configuration with -f`);
  }
  const found = locate(options, isNamed ? undefined : installed);
  const layout = LAYOUTS.find(({ root, file }) => path.join(root, file) === found.file);
  const location = layout ? { ...found, root: layout.root, layout } : found;
  const envvars = [path.join(path.dirname(found.file), "envvars")].find(fs.existsSync);
  const D = [...(envvars === undefined ? [] : adoptVariables(envvars)), ...(options.D ?? [])];
  const source = toSource({ ...options, D }, location);
  return { ...location, layout, source, envvars, httpd: findProgram(options.httpd, layout) };
}

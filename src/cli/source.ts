/** Which configuration a command reads. */
import fs from "node:fs";
import path from "node:path";
import { kindOf } from "../config/disk.js";
import type { Source } from "../config/load.js";
import { fromText } from "../http/bytes.js";
import { DEBIAN, LAYOUTS, type Layout, namedLayout } from "./layouts.js";
import { UsageError } from "./output.js";

export const SOURCE_OPTIONS = {
  f: { type: "string", short: "f" },
  d: { type: "string", short: "d" },
  D: { type: "string", short: "D", multiple: true },
  C: { type: "string", short: "C", multiple: true },
  c: { type: "string", short: "c", multiple: true },
} as const;

export interface SourceOptions {
  readonly f?: string;
  readonly d?: string;
  readonly D?: readonly string[];
  readonly C?: readonly string[];
  readonly c?: readonly string[];
}

export interface Location {
  readonly root: string;
  readonly file: string;
  /** The httpd whose place is taken, if any. */
  readonly layout: Layout | undefined;
}

const at = (root: string, file: string, layout: Layout | undefined): Location => ({
  root,
  file: path.resolve(root, file),
  layout,
});

function locateNamed(name: string, root: string | undefined, own: Layout | undefined): Location {
  if (root !== undefined) return at(root, name, own);
  const installed = own && at(own.root, name, own);
  if (installed?.file.startsWith(`${installed.root}/`) && fs.existsSync(installed.file)) return installed;
  const file = path.resolve(name);
  return at(path.dirname(file), file, own);
}

/** `own` is the httpd that the command stands for; `others` are those whose configuration it may fall back on. */
export function locate({ f, d }: SourceOptions, own = namedLayout(), others: readonly Layout[] = LAYOUTS): Location {
  const root = path.resolve(d ?? ".");
  if (kindOf(fromText(root)) !== "directory") throw new UsageError(`-d: ${fromText(root)} is not a directory`);
  if (f !== undefined) return locateNamed(f, d === undefined ? undefined : root, own);
  const found = [
    ...(own ? [at(d === undefined ? own.root : root, own.file, own)] : []),
    at(root, "conf/httpd.conf", own),
    at(root, "httpd.conf", own),
    // Debian names each further instance by -d.
    ...(d === undefined ? others.map((each) => at(each.root, each.file, each)) : [at(root, DEBIAN.file, DEBIAN)]),
  ].find(({ file }) => fs.existsSync(file));
  if (found) return found;
  throw new UsageError(`there is no httpd.conf in ${fromText(root)}; name one with -f, or try "pinion serve"`);
}

export function toSource(options: SourceOptions, { root, file, layout }: Location = locate(options)): Source {
  const { D = [], C = [], c = [] } = options;
  return {
    serverRoot: fromText(root),
    file: fromText(file),
    defines: D.map(fromText),
    defaults: layout?.defaults,
    before: C.map(fromText),
    after: c.map(fromText),
  };
}

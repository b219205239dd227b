/** The pack's layout: the index's length in four bytes, the index as JSON, and then the parts that it points to. */
import fs from "node:fs";
import { fileURLToPath } from "node:url";

export const PACK_FILE = fileURLToPath(new URL("../../pinion.pack", import.meta.url));

/** An offset from the end of the index, and a length. */
export type Extent = readonly [number, number];

export interface Bundle<Part> {
  /** A function of `module`, `exports`, `require` and the Pack, in ASCII. */
  readonly code: Part;
  /** For each line of the code, two bytes for its place in `files` and two for its line there. */
  readonly origins: Part;
  /** A JSON array of paths relative to dist. */
  readonly files: Part;
  /** V8 checks only the length of the code, so a cache is safe only in the same file as its code. */
  readonly cache?: Part;
}

/** What a bundle exports for the others, which ask for "bundle#file": the exports of each file, which runs then. */
export interface Offers {
  readonly files: Readonly<Record<string, () => Record<string, unknown>>>;
}

export interface Linking {
  /** What Pinion's code imports and need not be loaded until it is used. */
  readonly deferred: readonly string[];
  /** The exports that are declared with `let`, and so cannot be copied from one bundle to another. */
  readonly variables: readonly string[];
}

export interface Index extends Linking {
  readonly version: 2;
  /** Tells one pack from another. */
  readonly writtenMs: number;
  /** The Node that made the caches. */
  readonly runtime: string;
  readonly bundles: Readonly<Record<string, Bundle<Extent>>>;
}

export interface Pack {
  readonly distUrl: string;
  readonly index: Index;
  read(extent: Extent): Buffer;
  /** `import()`, which code from a cache cannot use itself. */
  import(url: string): Promise<unknown>;
  /** One of Node's modules, as `import` gives it. */
  withDefault(exports: object): object;
  /** Runs a bundle as this thread's program, and returns its exports. */
  run(name: string): object;
  /** A script that makes a new thread run a bundle. */
  threadScript(name: string): string;
}

/** Renamed into place, so that a running server keeps the pack that it opened. */
export function writePack(file: string, bundles: ReadonlyMap<string, Bundle<Buffer>>, linking: Linking): void {
  const parts: Buffer[] = [];
  let end = 0;
  const place = (part: Buffer): Extent => {
    parts.push(part);
    end += part.length;
    return [end - part.length, part.length];
  };
  const placed = [...bundles].map(([name, { code, origins, files, cache }]) => [
    name,
    { code: place(code), origins: place(origins), files: place(files), cache: cache && place(cache) },
  ]);
  const runtime = `${process.version} ${process.arch}`;
  const { deferred, variables } = linking;
  const index: Index = {
    version: 2,
    writtenMs: Date.now(),
    runtime,
    deferred,
    variables,
    bundles: Object.fromEntries(placed),
  };
  const text = Buffer.from(JSON.stringify(index));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(text.length);
  const draft = `${file}.${process.pid}`;
  fs.writeFileSync(draft, Buffer.concat([length, text, ...parts]), { mode: 0o644 });
  fs.renameSync(draft, file);
}

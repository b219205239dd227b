/** The build's last step: bundles what tsc wrote, and the libraries, into the pack. */
import fs from "node:fs";
import { createRequire, SourceMap } from "node:module";
import path from "node:path";
import { type BuildOptions, build, type OutputFile } from "esbuild";
import { writeOutlines } from "../config/built-ins.js";
import { withCache } from "./code-caches.js";
import { type Bundle, PACK_FILE, writePack } from "./format.js";
import { withCheapInterop } from "./interop.js";
import { Parts } from "./parts.js";
import { inPack } from "./plugins.js";
import openPack from "./reader.cjs";

const DIST = path.dirname(PACK_FILE) + path.sep;

const PISCINA_WORKER = path.join(createRequire(import.meta.url).resolve("piscina"), "../worker.js");

/** Every module needs it. Left to them, it would fall into dozens of small bundles. */
const API = 'import "./src/api/index.js";';

const PROGRAMS = {
  command: `${API} export * from "./src/cli/command.js";`,
  child: 'import "./src/mpm/child.js";',
  thread: `${API} import ${JSON.stringify(PISCINA_WORKER)}; export * from "./src/mpm/workers/thread.js";`,
};
/** Each is a bundle of its own. Like DEFERRED_BUILT_INS, they must be used by their members, and not be called. */
const DEFERRED_LIBRARIES = ["entities/decode", "htmlparser2", "iconv-lite", "saxes"];
const DEFERRED_BUILT_INS =
  "child_process crypto dns/promises http https module net os perf_hooks tls tty v8 zlib".split(" ");
/** Loaded from node_modules, if at all: the first are for OCSP, and piscina only tries the last. */
const LEFT_INSTALLED = ["@peculiar/*", "@napi-rs/nice"];

function originsOf(code: string, map: OutputFile): Pick<Bundle<Buffer>, "origins" | "files"> {
  const payload = JSON.parse(map.text);
  const files: string[] = payload.sources;
  const numbers = new Map(files.map((file, number) => [file, number]));
  const sourceMap = new SourceMap(payload);
  const lines = code.split("\n");
  const origins = Buffer.alloc(lines.length * 4, 0xff);
  for (const [line, text] of lines.entries()) {
    const entry = sourceMap.findEntry(line, Math.max(0, text.search(/\S/)));
    if (!("originalSource" in entry)) continue;
    origins.writeUInt16LE(numbers.get(entry.originalSource) ?? 0xffff, line * 4);
    origins.writeUInt16LE(Math.min(entry.originalLine + 1, 0xffff), line * 4 + 2);
  }
  return { origins, files: Buffer.from(JSON.stringify(files)) };
}

const OPTIONS = {
  absWorkingDir: DIST,
  outdir: ".",
  write: false,
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node20",
  supported: { "dynamic-import": false },
  sourcesContent: false,
  legalComments: "none",
  footer: { js: "})" },
  define: { __dirname: '"/"' },
} satisfies BuildOptions;

const HEADER = "(function (module, exports, require, __pack) {";

function toBundle(map: OutputFile, text: string): Bundle<Buffer> {
  // esbuild leaves other characters in patterns and comments. V8 holds ASCII in half the memory.
  const code = text.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return { code: Buffer.from(code, "latin1"), ...originsOf(code, map) };
}

async function bundleProgram(name: string, contents: string): Promise<[string, Bundle<Buffer>][]> {
  const options = { ...OPTIONS, external: [...DEFERRED_LIBRARIES, ...LEFT_INSTALLED] };
  const stdin = { contents, resolveDir: DIST, sourcefile: name };
  const { metafile } = await build({ ...options, stdin, metafile: true, plugins: [inPack(DIST)] });
  const parts = new Parts(name, metafile);
  const { outputFiles } = await build({
    ...options,
    entryPoints: parts.names.map((part, number) => ({ in: `part:${part}`, out: String(number) })),
    sourcemap: "external",
    banner: { js: `${HEADER} "use strict";` },
    plugins: [parts.plugin(contents, DIST), inPack(DIST)],
  });
  const output = (file: string) => outputFiles.find(({ path }) => path === DIST + file) as OutputFile;
  return parts.names.map((part, at) => {
    const text = withCheapInterop(parts.withDefaultExports(output(`${at}.js`).text));
    return [part, withCache(part, toBundle(output(`${at}.js.map`), text))];
  });
}

/** A library is loaded once a worker thread has changed V8's flags, so no cache would fit. */
async function bundleLibrary(name: string): Promise<[string, Bundle<Buffer>]> {
  const { outputFiles } = await build({
    ...OPTIONS,
    stdin: { contents: `module.exports = require(${JSON.stringify(name)});`, resolveDir: DIST },
    sourcemap: "external",
    banner: { js: HEADER },
    plugins: [inPack(DIST)],
  });
  const [map, { text }] = outputFiles as [OutputFile, OutputFile];
  return [name, toBundle(map, text)];
}

function variablesIn(files: readonly string[]): string[] {
  const texts = files.filter((file) => /^src\/.*\.js$/.test(file)).map((file) => fs.readFileSync(DIST + file, "utf8"));
  return texts.flatMap((text) => text.match(/(?<=^export let )\w+/gm) ?? []);
}

/** The pack holds copies of libraries, whose licences ask to go with them. */
function writeLicences(files: readonly string[]): void {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const texts = [...folders].sort().map((folder) => {
    const at = path.join(DIST, folder);
    const { name, version, license } = JSON.parse(fs.readFileSync(path.join(at, "package.json"), "utf8"));
    const file = fs.readdirSync(at).find((file) => /^licen[cs]e/i.test(file));
    return `${name} ${version}\n\n${file ? fs.readFileSync(path.join(at, file), "utf8") : license}`;
  });
  fs.writeFileSync(`${PACK_FILE}.LICENSES`, texts.join("\n\n"));
}

function isCurrent(): boolean {
  const modifiedMs = (file: string): number => fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const compiled = fs.readdirSync(path.join(DIST, "src"), { recursive: true }).map((file) => `src/${file}`);
  const inputs = [...compiled, "../package.json", "../node_modules/.package-lock.json"];
  const packedMs = modifiedMs(PACK_FILE);
  if (inputs.some((file) => modifiedMs(path.join(DIST, file)) >= packedMs)) return false;
  return openPack().index.runtime === `${process.version} ${process.arch}`;
}

if (!isCurrent()) {
  await writeOutlines();
  const [programs, libraries] = await Promise.all([
    Promise.all(Object.entries(PROGRAMS).map(([name, contents]) => bundleProgram(name, contents))),
    Promise.all(DEFERRED_LIBRARIES.map(bundleLibrary)),
  ]);
  const bundles = new Map([...programs.flat(), ...libraries]);
  const files = [...new Set([...bundles.values()].flatMap(({ files }): string[] => JSON.parse(files.toString())))];
  const deferred = [...DEFERRED_LIBRARIES, ...DEFERRED_BUILT_INS.map((name) => `node:${name}`)];
  writeLicences(files);
  writePack(PACK_FILE, bundles, { deferred, variables: variablesIn(files) });
}

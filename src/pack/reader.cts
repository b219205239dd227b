/**
 * Runs bundles from the pack: one file that holds Pinion's code, its libraries, and V8's code cache for each. Everything
 * is read through one descriptor, so it stays within reach after a change of user or an upgrade of the package.
 * This file is CommonJS because a process or thread that never starts Node's ES module loader starts sooner.
 */
import type { Extent, Index, Offers, Pack } from "./format.js";

/** A thread is given this function as text, so it must use nothing else of this file. */
function openPack(distUrl: string, fd: number): Pack {
  const { readSync }: typeof import("node:fs") = require("node:fs");
  const { Script }: typeof import("node:vm") = require("node:vm");
  const nodeRequire = require;
  const loaded = new Map<string, { exports: object }>();
  const linked = new Map<string, object>();

  function readAt(position: number, length: number, memory = new ArrayBuffer(length)): Buffer {
    const bytes = Buffer.from(memory, 0, length);
    if (readSync(fd, bytes, 0, length, position) < length) throw new Error("Pinion's pack is cut short; reinstall it");
    return bytes;
  }

  const indexBytes = readAt(0, 4).readUInt32LE();
  const indexText = readAt(4, indexBytes);
  const index: Index = JSON.parse(indexText.toString());
  if (index.version !== 2) throw new Error("Pinion's pack is of another release; reinstall it");

  // The index begins with the time at which it was written.
  const stamp = indexText.subarray(0, 64);

  function read([at, length]: Extent, memory?: ArrayBuffer): Buffer {
    if (!readAt(4, stamp.length).equals(stamp)) throw new Error("Pinion's pack was overwritten; restart the server");
    return readAt(4 + indexBytes + at, length, memory);
  }

  /** The memory that it reads into is given back at once. As garbage it would stay until a full collection. */
  function compile(name: string, code: Extent, cache: Extent | undefined): InstanceType<typeof Script> {
    const bytes = Math.max(code[1], cache?.[1] ?? 0);
    const memory = new ArrayBuffer(bytes, { maxByteLength: bytes });
    const text = read(code, memory).toString("latin1");
    const script = new Script(text, { filename: `pinion-pack:${name}`, cachedData: cache && read(cache, memory) });
    memory.resize(0);
    return script;
  }

  function load(name: string): object {
    const bundle = index.bundles[name];
    if (!bundle) return name.startsWith("node:") ? nodeRequire(name) : requireInstalled(name);
    let module = loaded.get(name);
    if (module) return module.exports;
    // V8 refuses a cache of other flags by itself, but cannot tell all builds of Node apart.
    const cache = index.runtime === `${process.version} ${process.arch}` ? bundle.cache : undefined;
    const script = compile(name, bundle.code, cache);
    module = { exports: {} };
    // Two bundles may need files of each other.
    loaded.set(name, module);
    script.runInThisContext()(module, module.exports, index.deferred.includes(name) ? load : requireFromPinion, pack);
    return module.exports;
  }

  function requireFromPinion(name: string): object {
    if (index.deferred.includes(name)) return deferred(name);
    const [bundle = "", file] = name.split("#");
    if (file === undefined) return load(name);
    const exports = linked.get(name) ?? plain((load(bundle) as Offers).files[file]?.() ?? {});
    linked.set(name, exports);
    return exports;
  }

  /** esbuild puts a getter before each export. A value that is known and cannot change needs none. */
  function plain(exports: Record<string, unknown>): object {
    if (!exports.__esModule) return exports;
    const copy: Record<string, unknown> = Object.defineProperty({}, "__esModule", { value: true });
    for (const [key, value] of Object.entries(exports)) {
      if (value !== undefined && !index.variables.includes(key)) copy[key] = value;
      else Object.defineProperty(copy, key, { enumerable: true, get: () => exports[key] });
    }
    return copy;
  }

  const requireInstalled = (name: string): object => nodeRequire("node:module").createRequire(distUrl)(name);

  /** Loads at the first use of a member, which from then on is a plain property and costs nothing more. */
  function deferred(name: string): object {
    const get = (_: object, key: string | symbol, receiver: object): unknown => {
      if (key === "__esModule") return undefined;
      const value = Reflect.get(load(name), key);
      Object.defineProperty(receiver, key, { value });
      return value;
    };
    return Object.create(new Proxy({}, { get }));
  }

  /** Turns a place in a bundle into the file and line that it was made from. */
  function sourceOf(place: string, name: string, line: string): string {
    const { origins, files } = index.bundles[name] ?? {};
    if (!origins || !files) return place;
    const origin = readAt(4 + indexBytes + origins[0] + (Number(line) - 1) * 4, 4);
    const file = JSON.parse(readAt(4 + indexBytes + files[0], files[1]).toString())[origin.readUInt16LE(0)];
    return file ? `${new URL(file, distUrl)}:${origin.readUInt16LE(2)}` : place;
  }

  function nameSourcesInStacks(): void {
    const usual =
      Error.prepareStackTrace ??
      ((error, frames) => [Error.prototype.toString.call(error), ...frames].join("\n    at "));
    Error.prepareStackTrace = (error, frames) =>
      String(usual(error, frames)).replace(/pinion-pack:([^:\s]+):(\d+):\d+/g, sourceOf);
  }

  const pack: Pack = {
    distUrl,
    index,
    read,
    import: (url) => import(url),
    withDefault: (exports) => Object.create(exports, { default: { value: exports } }),
    run(name) {
      nameSourcesInStacks();
      return load(name);
    },
    // Node gives an evaluated script CommonJS's names as globals, which would mislead users' modules.
    threadScript: (name) => `{
      const { require } = globalThis;
      for (const name of ["require", "module", "exports", "__filename", "__dirname"]) delete globalThis[name];
      (${openPack})(${JSON.stringify(distUrl)}, ${fd}).run(${JSON.stringify(name)});
    }`,
  };
  return pack;
}

const { openSync }: typeof import("node:fs") = require("node:fs");
const { pathToFileURL }: typeof import("node:url") = require("node:url");

export = (file = `${__dirname}/../../pinion.pack`): Pack =>
  openPack(pathToFileURL(`${__dirname}/../../`).href, openSync(file, "r"));

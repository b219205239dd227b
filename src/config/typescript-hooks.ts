/**
 * Node's module hooks for a user's module in TypeScript. They act only on URLs whose query begins with "pinion", so a
 * program that embeds the server keeps its own way with TypeScript. This file is not in the pack.
 */
import fs from "node:fs";
import nodeModule, { type LoadHook, type ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import { transform } from "sucrase";

const isOurs = (url: string | undefined): url is string => /^file:[^?]*\.[cm]?ts\?pinion/.test(url ?? "");

/** As tsc does, "./a.js" and "./a" may stand for a.ts. */
function sourceFor(specifier: string, parentUrl: string): URL | undefined {
  const written = new URL(specifier, parentUrl);
  if (/\.[cm]?js$/.test(specifier) && fs.existsSync(written)) return undefined;
  return [specifier.replace(/\.([cm]?)js$/, ".$1ts"), `${specifier}.ts`, `${specifier}/index.ts`]
    .map((name) => new URL(`${name}?pinion`, parentUrl))
    .find((url) => isOurs(url.href) && fs.existsSync(url));
}

export const resolve: ResolveHook = (specifier, context, next) => {
  const { parentURL } = context;
  const source = isOurs(parentURL) && /^\.{0,2}\//.test(specifier) ? sourceFor(specifier, parentURL) : undefined;
  return source ? { url: source.href, shortCircuit: true } : next(specifier, context);
};

/** The lines keep their numbers, so a stack needs no source map. */
export const load: LoadHook = (url, context, next) => {
  if (!isOurs(url)) return next(url, context);
  const filePath = fileURLToPath(url);
  const { code } = transform(fs.readFileSync(filePath, "utf8"), {
    filePath,
    transforms: ["typescript"],
    disableESTransforms: true,
  });
  return { format: "module", source: code, shortCircuit: true };
};

let isInstalled = false;

/** For the calling thread. Node 22.15 brought hooks that need no thread of their own. */
export function install(): void {
  if (isInstalled) return;
  const { registerHooks, register } = nodeModule as Partial<typeof nodeModule> & {
    registerHooks?(hooks: object): void;
  };
  if (registerHooks) registerHooks({ resolve, load });
  else if (register) register(import.meta.url);
  else throw new Error("a module in TypeScript needs Node 20.6 or later");
  isInstalled = true;
}

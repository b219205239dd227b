/** What has to differ once a file is inside a bundle. There, `__pack` is the Pack that runs it. */
import fs from "node:fs";
import { isBuiltin } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import type { Plugin } from "esbuild";
import { builtInOutlines } from "../config/built-ins.js";

/** Run by the build, and replaced by their exports: they read the package's files, or load much for little. */
const CONSTANTS = ["config/version", "http/status-codes", "modules/mime/known-types"];

/** Piscina starts a thread from a file of its own, which the bundle "thread" holds. */
const PISCINA_THREADS = `
  const threads = require("node:worker_threads");
  class Worker extends threads.Worker {
    constructor(_file, options) {
      super(__pack.threadScript("thread"), { ...options, eval: true });
    }
  }
  module.exports = { ...threads, Worker };`;

/** For piscina and sonic-boom. node:assert is slow to load, and is needed only when an assertion fails. */
const LATE_ASSERT = `
  module.exports = new Proxy((value, message) => void (value || require("node:assert")(value, message)), {
    get: (_, key) => (key === "__esModule" ? undefined : require("node:assert")[key]),
  });`;

const literal = (value: unknown): string => `/* @__PURE__ */ JSON.parse(${JSON.stringify(JSON.stringify(value))})`;

function builtIns(): string {
  const outlines = builtInOutlines();
  const imports = outlines.map(({ name }) => `${name}: () => import("../modules/${name}/index.js"),`);
  return `const imports = {${imports.join("\n")}};
    export const importBuiltIn = async (name) => (await imports[name]()).default;
    export const builtInOutlines = () => ${literal(outlines)};`;
}

async function constantsOf(file: string): Promise<string> {
  const values = Object.entries(await import(pathToFileURL(file).href));
  return values.map(([name, value]) => `export const ${name} = ${literal(value)};`).join("\n");
}

export const inPack = (dist: string): Plugin => ({
  name: "in-pack",
  setup(build) {
    build.onResolve({ filter: /^node:worker_threads$/ }, ({ importer }) =>
      /piscina[\\/]dist[\\/]worker_pool[\\/]/.test(importer) ? { path: "threads", namespace: "piscina" } : undefined,
    );
    build.onLoad({ filter: /^threads$/, namespace: "piscina" }, () => ({ contents: PISCINA_THREADS }));
    build.onResolve({ filter: /^node:assert$/ }, ({ importer }) =>
      /node_modules[\\/](piscina|sonic-boom)[\\/]/.test(importer) ? { path: "assert", namespace: "late" } : undefined,
    );
    build.onLoad({ filter: /^assert$/, namespace: "late" }, () => ({ contents: LATE_ASSERT }));
    build.onResolve({ filter: /^[a-z_/]+$/ }, ({ path: name }) =>
      isBuiltin(name) ? { path: `node:${name}`, external: true } : undefined,
    );
    build.onLoad({ filter: /\.js$/ }, async ({ path: file }) => {
      if (!file.startsWith(dist)) return undefined;
      if (file === path.join(dist, "src/config/built-ins.js")) return { contents: builtIns() };
      if (CONSTANTS.some((name) => file === path.join(dist, `src/${name}.js`)))
        return { contents: await constantsOf(file) };
      const url = `(__pack.distUrl + ${JSON.stringify(path.relative(dist, file))})`;
      const text = fs.readFileSync(file, "utf8").replaceAll("import.meta.url", url);
      // An import whose name is not written out is of a file outside the pack.
      return { contents: text.replace(/\bawait import\((?!["`])/g, "await __pack.import(") };
    });
  },
});

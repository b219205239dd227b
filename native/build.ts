/** Second half of the build: takes llhttp's WebAssembly out of its package and compiles the addon. */
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { compileAddon, isAddonCurrent, NoCompiler } from "./compile.js";

const require = createRequire(import.meta.url);
const output = path.dirname(fileURLToPath(import.meta.url));

/** The package's own wrapper loses bytes that arrive in two reads, so only the module inside it is used. */
function extractLlhttp(): void {
  const entry = require.resolve("llhttp-wasm");
  const encoded = /AGFzbQ[A-Za-z0-9+/=]+/.exec(fs.readFileSync(entry, "latin1"))?.[0];
  if (!encoded) throw new Error(`${entry} holds no WebAssembly module; install the pinned version of llhttp-wasm`);
  fs.writeFileSync(path.join(output, "llhttp.wasm"), Buffer.from(encoded, "base64"));
  fs.copyFileSync(path.join(entry, "../../LICENSE"), path.join(output, "llhttp.LICENSE"));
}

extractLlhttp();
try {
  if (process.platform === "linux" && !isAddonCurrent()) compileAddon();
} catch (error) {
  if (!(error instanceof NoCompiler)) throw error;
  console.warn(`Pinion will use its slower, portable transport, as ${error.message}.`);
}
for (const name of ["pinion.cjs", "main.js"]) fs.chmodSync(path.join(output, "../src/cli", name), 0o755);

/** Second half of the build: takes llhttp's WebAssembly out of its package and compiles the addon. */
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";

const require = createRequire(import.meta.url);
const output = path.dirname(fileURLToPath(import.meta.url));
const sources = path.join(output, "../../native");

/** The package's own wrapper loses bytes that arrive in two reads, so only the module inside it is used. */
function extractLlhttp(): void {
  const entry = require.resolve("llhttp-wasm");
  const encoded = /AGFzbQ[A-Za-z0-9+/=]+/.exec(fs.readFileSync(entry, "latin1"))?.[0];
  if (!encoded) throw new Error(`${entry} holds no WebAssembly module; install the pinned version of llhttp-wasm`);
  fs.writeFileSync(path.join(output, "llhttp.wasm"), Buffer.from(encoded, "base64"));
  fs.copyFileSync(path.join(entry, "../../LICENSE"), path.join(output, "llhttp.LICENSE"));
}

function compileAddon(): void {
  const addon = path.join(output, `${process.platform}-${process.arch}.node`);
  const files = fs.readdirSync(sources).map((name) => path.join(sources, name));
  const builtMs = fs.statSync(addon, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (files.every((file) => fs.statSync(file).mtimeMs < builtMs)) return;

  const { include_dir: headers } = require("node-api-headers") as { include_dir: string };
  const flags = ["-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-fvisibility=hidden", `-I${headers}`];
  const compiler = process.env.CC ?? "cc";
  const units = files.filter((file) => file.endsWith(".c"));
  // Renamed into place, because overwriting a library in use would crash the server that has it mapped.
  const { error, status } = spawnSync(compiler, [...flags, ...units, "-ldl", "-o", `${addon}.new`], {
    stdio: "inherit",
  });
  if (error) console.warn(`No C compiler (${compiler}): Pinion will use its slower, portable transport.`);
  else if (status !== 0) throw new Error(`${compiler} could not compile the addon`);
  else fs.renameSync(`${addon}.new`, addon);
}

extractLlhttp();
if (process.platform === "linux") compileAddon();
fs.chmodSync(path.join(output, "../src/cli/main.js"), 0o755);

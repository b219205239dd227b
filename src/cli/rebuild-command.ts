import fs from "node:fs";
import path from "node:path";
import { ADDON, compileAddon, NoCompiler } from "../../native/compile.js";
import { fromText } from "../http/bytes.js";
import { writeCodeCaches } from "../pack/code-caches.js";
import { print, printError, UsageError } from "./output.js";

const USAGE = `Usage: pinion rebuild

Fits the installed package to this machine and this Node: it makes the code caches that start-up uses and, on Linux,
compiles the native addon. It needs a C compiler (cc, or what CC names) and the right to write in the package.
Restart a running server afterwards.`;

function rebuild(): void {
  fs.accessSync(path.dirname(ADDON), fs.constants.W_OK);
  writeCodeCaches();
  if (process.platform === "linux") compileAddon();
}

export async function rebuildCommand([word]: string[]): Promise<number> {
  if (word === "--help" || word === "-h") print(USAGE);
  else if (word !== undefined) throw new UsageError(`rebuild takes no arguments, but got "${fromText(word)}"`);
  else {
    try {
      rebuild();
    } catch (error) {
      const advice = error instanceof NoCompiler ? "; install gcc and your C library's headers" : "";
      printError(`pinion: cannot rebuild: ${fromText((error as Error).message)}${advice}`);
      return 1;
    }
    print(`Rebuilt ${fromText(path.dirname(path.dirname(ADDON)))}`);
  }
  return 0;
}

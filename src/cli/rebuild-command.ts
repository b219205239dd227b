import fs from "node:fs";
import path from "node:path";
import { ADDON, compileAddon, NoCompiler } from "../../native/compile.js";
import { fromText } from "../http/bytes.js";
import { print, printError, UsageError } from "./output.js";

const USAGE = `Usage: pinion rebuild

Compiles the native addon for this machine, inside the installed package. It needs Linux, a C compiler (cc, or what CC
names) and the right to write there. Restart a running server afterwards.`;

function rebuild(): void {
  if (process.platform !== "linux") throw new Error("it is for Linux only");
  fs.accessSync(path.dirname(ADDON), fs.constants.W_OK);
  compileAddon();
}

export async function rebuildCommand([word]: string[]): Promise<number> {
  if (word === "--help" || word === "-h") print(USAGE);
  else if (word !== undefined) throw new UsageError(`rebuild takes no arguments, but got "${word}"`);
  else {
    try {
      rebuild();
    } catch (error) {
      const advice = error instanceof NoCompiler ? "; install gcc and your C library's headers" : "";
      printError(`pinion: cannot build the addon: ${fromText((error as Error).message)}${advice}`);
      return 1;
    }
    print(`Built ${fromText(ADDON)}`);
  }
  return 0;
}

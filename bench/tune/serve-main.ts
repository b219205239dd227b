/** The process that runs a copy. It says when it serves, and stops when its parent goes. */
import { once } from "node:events";
import { printError } from "../../src/cli/output.js";
import { loadRunnable } from "../../src/mpm/supervisor/check.js";
import { Supervisor } from "../../src/mpm/supervisor/supervisor.js";
import { type Copy, sourceOfCopy } from "./copy.js";

try {
  const [copy] = (await once(process, "message")) as [Copy];
  const source = sourceOfCopy(copy);
  const supervisor = new Supervisor(source, await loadRunnable(source), { isQuiet: true });
  process.on("disconnect", () => void supervisor.stop());
  await supervisor.start();
  process.send?.("serving");
  await supervisor.stopped;
  process.exit(0);
} catch (error) {
  printError((error as Error).message);
  process.exit(1);
}

/** What the supervisor starts as a child. */
import openPack = require("./reader.cjs");

/** The heap is set up by now. Node's own code caches, and the pack's, hold only while V8's flags are the usual ones. */
const USUAL_FLAGS = "--min-semi-space-size=0 --max-semi-space-size=0";

/** node:v8 brings twenty of Node's modules with it, which this thread and the next would have to compile. */
function restoreByAddon(): boolean {
  const addon = { exports: {} as { setV8Flags(flags: string): number } };
  try {
    process.dlopen(addon, `${__dirname}/../../native/${process.platform}-${process.arch}.node`);
    return addon.exports.setV8Flags(USUAL_FLAGS) === 0;
  } catch {
    return false;
  }
}

if (!restoreByAddon()) require("node:v8").setFlagsFromString(USUAL_FLAGS);
openPack().run("child");

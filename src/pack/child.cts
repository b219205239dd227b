/** What the supervisor starts as a child. */
import v8 = require("node:v8");
import openPack = require("./reader.cjs");

// The heap is set up by now. Node's own code caches, and the pack's, hold only while V8's flags are the usual ones.
v8.setFlagsFromString("--max-semi-space-size=0");
openPack().run("child");

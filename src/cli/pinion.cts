#!/usr/bin/env node
/** The command. It is CommonJS because starting Node's ES module loader would add a tenth to the supervisor's start. */
import openPack = require("../pack/reader.cjs");

const { main } = openPack().run("command") as { main(args: string[]): Promise<number> };

// This is how a PidFile's process is recognised, whatever name it was started by.
process.title = ["pinion", ...process.argv.slice(2)].join(" ");
void main(process.argv.slice(2)).then(process.exit);

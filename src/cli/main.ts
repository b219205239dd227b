#!/usr/bin/env node
import { createRequire } from "node:module";

// Importing CommonJS would first load a parser to find its exports.
const openPack: typeof import("../pack/reader.cjs") = createRequire(import.meta.url)("../pack/reader.cjs");
const { main } = openPack().run("command") as typeof import("./command.js");

// This is how a PidFile's process is recognised, whatever name it was started by.
process.title = ["pinion", ...process.argv.slice(2)].join(" ");
process.exit(await main(process.argv.slice(2)));

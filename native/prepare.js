/**
 * Makes up for what npm does wrong in `npm install --global` from a git URL. It clones into a temporary folder and runs
 * `npm install` there, still with --global. So the build's tools are missing, and the folder that held the package's
 * dependencies has become a link to the clone, which npm is about to remove. This runs before the compiler is there.
 */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

const { npm_config_global_prefix: prefix, npm_package_name: name, npm_execpath: npm } = process.env;
const here = process.cwd();

function install(folder, which) {
  const flags = ["--global=false", "--location=project", `--prefix=${folder}`, "--ignore-scripts"];
  execFileSync(process.execPath, [npm, "ci", ...flags, ...which], { stdio: "inherit" });
}

if (prefix && name && npm && path.basename(here).startsWith("git-clone")) {
  if (!fs.existsSync("node_modules/typescript")) install(here, ["--include=dev"]);
  const installed = path.join(prefix, "lib/node_modules", name);
  if (fs.existsSync(installed) && fs.realpathSync(installed) === here) {
    fs.unlinkSync(installed);
    fs.mkdirSync(installed);
    for (const file of ["package.json", "package-lock.json"]) fs.copyFileSync(file, path.join(installed, file));
    install(installed, ["--include=prod", "--omit=dev"]);
  }
}

/** Holds Pinion's directives to those of Debian's httpd, for every module that both have. Needs apache2. */
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import { describe, it } from "node:test";
import { Catalog } from "#src/config/catalog.js";
import { OVERRIDES } from "#src/config/declarations.js";
import { allModules } from "#src/config/load.js";
import { Site } from "../support/site.js";

const HTTPD = "/usr/sbin/apache2";
const fileOf = (name) => `/usr/lib/apache2/modules/mod_${name}.so`;

/** The modules that Debian loads before this one, whose symbols it needs. */
function dependenciesOf(name) {
  const file = `/etc/apache2/mods-available/${name}.load`;
  const names = /^# Depends: (.*)/m.exec(fs.existsSync(file) ? fs.readFileSync(file, "latin1") : "")?.[1].split(" ");
  // That of dav_lock does not name dav.
  const family = name.split("_").slice(0, -1).slice(0, 1);
  return (names ?? family).flatMap((other) => (fs.existsSync(fileOf(other)) ? [...dependenciesOf(other), other] : []));
}

/** What `apache2 -L` lists with these modules loaded. */
function listed(names) {
  const lines = [...new Set(names)].map((name) => `LoadModule ${name}_module ${fileOf(name)}`);
  const site = new Site({ "httpd.conf": [...lines, "ServerName localhost", "ErrorLog /dev/null", ""].join("\n") });
  try {
    const text = execFileSync(HTTPD, ["-d", site.root, "-f", site.path("httpd.conf"), "-L"], { encoding: "latin1" });
    return [...text.matchAll(/^(\S+) \((\S+)\)\n(?:.*\n)*?\tAllowed in (.*(?:\n\twhen .*)?)/gm)].map(
      ([, name, source, allowed]) => ({ name, source, allowed }),
    );
  } finally {
    site.remove();
  }
}

/** httpd lists some directives only to say that they are gone. They are refused whatever their arguments. */
function isGone({ name }, names) {
  const loads = [...new Set(names)].flatMap((module) => ["-C", `LoadModule ${module}_module ${fileOf(module)}`]);
  const { stderr } = spawnSync(HTTPD, ["-t", "-f", "/dev/null", ...loads, "-c", `${name} 1`], { encoding: "latin1" });
  return /was replaced with|no longer supported|deprecated.*Use/i.test(stderr);
}

describe("Pinion has httpd's directives", { skip: !fs.existsSync(HTTPD) && "needs apache2" }, async () => {
  const modules = await allModules();
  const names = modules.flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  const catalog = new Catalog(modules, new Set(names));
  const shared = [...new Set(names)].filter((name) => fs.existsSync(fileOf(name)));

  // httpd takes only one MPM at a time. The modules that are compiled in come with each.
  for (const module of shared) {
    const loaded = module.startsWith("mpm_") ? [module] : ["mpm_event", ...dependenciesOf(module), module];
    const isOwn = ({ source }) => module.startsWith("mpm_") || source === `mod_${module}.c`;

    it(`of ${module}, with their AllowOverride classes`, () => {
      const entries = listed(loaded);
      assert.ok(entries.some(({ name }) => name === "DocumentRoot"));
      const faults = entries.filter(isOwn).flatMap((entry) => {
        const { name, allowed } = entry;
        const directive = catalog.find(name)?.directive;
        if (!directive) return isGone(entry, loaded) ? [] : `${name} is missing`;
        // httpd lists classes for some directives that it then refuses in .htaccess.
        if (!directive.override) return [];
        const classes = OVERRIDES.filter((kind) => allowed.includes("isn't None") || allowed.includes(kind));
        const lacking = classes.filter((kind) => ![directive.override].flat().includes(kind));
        return lacking.length > 0 ? `${name} is refused under AllowOverride ${lacking}` : [];
      });
      assert.deepEqual(faults, []);
    });
  }
});

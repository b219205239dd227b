import { defineModule, type Module, mentions, overlay } from "../../api/index.js";
import { findPhp } from "../../api/php-installation.js";
import { runScript } from "./run.js";
import { directives, inherit, type Settings } from "./settings.js";

const ALIASES = ["php5", "php7"];

const php: Module<Settings> = defineModule<Settings>({
  name: "php",
  aliases: ALIASES,
  summary: "Runs PHP scripts as mod_php does, on the system's php-fpm or php-cgi, which it starts itself (see php.md).",
  needsLoadModule: true,
  defaults: { values: new Map(), ini: undefined },
  merge: { values: inherit },
  repeat: { values: overlay },
  directives,
  setPolicy(policy, _settings, problems, { servers, snapshot }) {
    const [ini, ...others] = new Set(servers.flatMap(({ scope }) => scope.settings(php).ini ?? []));
    for (const { origin } of others) problems.error(origin, "PHPIniDir can be given only once");
    const { environment, moduleFiles } = snapshot.state;
    const library = ["php", ...ALIASES].map((name) => moduleFiles.get(name)).find(Boolean);
    const version = /php-?(\d+(?:\.\d+)?)[^/]*$/.exec(library ?? "")?.[1];
    const origin = ["php", ...ALIASES].map((name) => problems.origins.get(`${name}_module`)).find(Boolean);
    const advice = `install ${version?.includes(".") ? `php${version}-fpm or ` : ""}php-fpm`;
    policy.php = findPhp(environment, version, ini?.path);
    const found = policy.php?.version;
    if (found === undefined) {
      const isUsed = mentions(snapshot, /x-httpd-php|php\d*-script/i);
      problems[isUsed ? "error" : "warn"](origin, `php_module finds neither php-fpm nor php-cgi on PATH; ${advice}`);
    } else if (version && found && !`${found}.`.startsWith(`${version}.`))
      problems.warn(origin, `LoadModule names PHP ${version}, which has no php-fpm here, so PHP ${found} runs instead`);
  },
  handler: runScript,
});

export default php;

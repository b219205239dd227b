/** Finds the system's PHP. Only for `setPolicy`, which no worker runs. */
import path from "node:path";
import { kindOf, listDirectory, readFile } from "../config/disk.js";
import type { PhpPolicy } from "../config/policy.js";
import { decodeText } from "../config/text.js";

type Binary = Pick<PhpPolicy, "file" | "isFpm" | "version">;

const USUAL_PATH = "/usr/local/bin:/usr/bin";
/** Where Red Hat's packages and PHP's own installation keep php.ini, and the files that follow it. */
const OTHER_INI_FILES = ["/etc/php.ini", "/usr/local/etc/php/php.ini"];
const OTHER_INI_DIRECTORIES = ["/etc/php.d", "/usr/local/etc/php/conf.d"];

function namesIn(directory: string): string[] {
  try {
    return listDirectory(directory);
  } catch {
    // PATH may name a directory that is missing, or that this user cannot read.
    return [];
  }
}

/** php-fpm before php-cgi, and the newest first. Debian has the version in the name. */
function binariesOn(searchPath: string): Binary[] {
  const directories = searchPath.split(":").flatMap((directory) => [directory, directory.replace(/bin\/?$/, "sbin")]);
  return directories
    .filter((directory) => directory.startsWith("/"))
    .flatMap((directory) =>
      namesIn(directory).flatMap((name) => {
        const [, kind, version = ""] = /^php-(fpm|cgi)(\d[\d.]*)?$/.exec(name) ?? [];
        const file = path.join(directory, name);
        return kind && kindOf(file) === "file" ? { file, isFpm: kind === "fpm", version } : [];
      }),
    )
    .sort((one, other) => +other.isFpm - +one.isFpm || Number(other.version) - Number(one.version));
}

const iniFilesIn = (directory: string): string[] =>
  namesIn(directory).flatMap((name) => (name.endsWith(".ini") ? path.join(directory, name) : []));

/** `version` is a preference, such as "8.2" or "7". `iniPath` is what PHPIniDir says. */
export function findPhp(
  environment: ReadonlyMap<string, string>,
  version: string | undefined,
  iniPath: string | undefined,
): PhpPolicy | undefined {
  const binaries = binariesOn(environment.get("PATH") ?? USUAL_PATH);
  const binary = binaries.find((found) => `${found.version}.`.startsWith(`${version}.`)) ?? binaries[0];
  if (!binary) return undefined;
  // Debian gives mod_php settings of its own, and those are the ones that the site has run with.
  const ofModule = `/etc/php/${binary.version}/apache2`;
  const ini = iniPath ?? environment.get("PHPRC") ?? (kindOf(`${ofModule}/php.ini`) && ofModule);
  const scanned =
    environment.get("PHP_INI_SCAN_DIR") ?? (iniFilesIn(`${ofModule}/conf.d`).length > 0 ? `${ofModule}/conf.d` : "");
  const texts = [
    ...(ini ? [ini, `${ini}/php.ini`] : OTHER_INI_FILES),
    ...(scanned ? scanned.split(":") : OTHER_INI_DIRECTORIES).flatMap(iniFilesIn),
  ].flatMap((file) => (kindOf(file) === "file" ? decodeText(readFile(file)) : []));
  const lines = texts.flatMap((text) => [
    ...text.matchAll(/^[ \t]*(engine|xbithack|last_modified)[ \t]*=[ \t"']*(\w*)/gm),
  ]);
  return {
    ...binary,
    iniPath: ini,
    scanPath: scanned,
    moduleSettings: Object.fromEntries(lines.map(([, name, value]) => [name, value])),
  };
}

/**
 * A directory's settings as files for PHP. PHP_VALUE will not do: it stays in the worker after the request, and sets
 * even what only the administrator may. Instead, these three ways make PHP apply the very rules that mod_php does.
 *
 * - A [PATH] section of php.ini sets anything for a request, and locks it.
 * - A user's ini file sets only what a directory may. It takes the place of .user.ini, which mod_php does not read.
 * - A plain line of php.ini sets a path that PHP would hold to open_basedir, if a user's file gave it.
 */
import { OWN_FOLDER } from "../../api/fastcgi-program.js";
import type { Value, Values } from "./settings.js";

/** PHP looks for the user's file in the script's directories. This leads from any of them to the root. */
const TO_ROOT = `${"../".repeat(99)}..`;
const USER_FILE = "directory.conf";
/** mod_php has no use for these, and here they would change which script or settings are read. */
const CHOOSES_FILE = /^(cgi\.|user_ini\.|doc_root$|user_dir$)/;
/** PHP reads these only as it starts. */
const LISTS = ["disable_functions", "disable_classes"];
/** Any directory may set these, and mod_php checks them against open_basedir only in .htaccess. */
const PATHS = ["open_basedir", "session.save_path", "error_log", "mail.log", "soap.wsdl_cache_dir"];

type Way = "section" | "user" | "plain";

const wayOf = (name: string, { isAdmin, isFromHtaccess }: Value): Way =>
  isAdmin ? "section" : !isFromHtaccess && PATHS.includes(name) ? "plain" : "user";

/** Anything else is not a setting's name, and would end the reading of the file. */
const isName = (name: string): boolean =>
  /^[A-Za-z_][\w.-]*$/.test(name) && !/^(true|false|on|off|yes|no|none|null|(zend_)?extension)$/i.test(name);

/** Nothing has a meaning within single quotes, not even the end of a line. */
const quoted = (text: string): string =>
  text.replace(/\0.*/s, "").replace(/'|[^']+/g, (run) => (run === "'" ? `"'"` : `'${run}'`));

const linesOf = (values: Values, way: Way): string =>
  [...values]
    .filter(([name, value]) => wayOf(name, value) === way && isName(name) && !CHOOSES_FILE.test(name))
    .map(([name, { text }]) => `${name}=${quoted(text)}\n`)
    .sort()
    .join("");

/** `top` is the first directory of the script's path, as no section can stand for the root. */
export function iniFiles(values: Values, top: string, more = ""): Record<string, string> {
  const [admin, user] = [linesOf(values, "section") + more, linesOf(values, "user")];
  const lists = LISTS.flatMap((name) => {
    const value = values.get(name);
    return value?.isAdmin ? `${name}=\${${name}}${quoted(`,${value.text}`)}\n` : [];
  });
  const own = `cgi.fix_pathinfo=1
cgi.force_redirect=0
cgi.nph=1
cgi.rfc2616_headers=1
doc_root=
user_dir=
user_ini.filename=${user && `'${TO_ROOT}${OWN_FOLDER}/${USER_FILE}'`}
`;
  return {
    "server.ini": own + linesOf(values, "plain") + lists.join("") + (admin && `[${quoted(`PATH=${top}`)}]\n${admin}`),
    ...(user && { [USER_FILE]: user }),
  };
}

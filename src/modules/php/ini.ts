/**
 * A directory's settings as files for PHP. PHP_VALUE will not do: it stays in the worker after the request, and sets
 * even what only the administrator may. Instead, these two ways make PHP apply the very rules that mod_php does.
 *
 * - A [PATH] section of php.ini sets anything for a request, and locks it.
 * - A user's ini file sets only what a directory may. It takes the place of .user.ini, which mod_php does not read.
 */
import { OWN_FOLDER } from "../../api/fastcgi-program.js";
import type { Values } from "./settings.js";

/** PHP looks for the user's file in the script's directories. This leads from any of them to the root. */
const TO_ROOT = `${"../".repeat(99)}..`;
const USER_FILE = "directory.conf";
/** mod_php has no use for these, and here they would change which script or settings are read. */
const CHOOSES_FILE = /^(cgi\.|user_ini\.|doc_root$|user_dir$)/;
/** PHP reads these only as it starts. */
const LISTS = ["disable_functions", "disable_classes"];

/** Anything else is not a setting's name, and would end the reading of the file. */
const isName = (name: string): boolean =>
  /^[A-Za-z_][\w.-]*$/.test(name) && !/^(true|false|on|off|yes|no|none|null|(zend_)?extension)$/i.test(name);

/** Nothing has a meaning within single quotes, not even the end of a line. */
const quoted = (text: string): string =>
  text.replace(/\0.*/s, "").replace(/'|[^']+/g, (run) => (run === "'" ? `"'"` : `'${run}'`));

const linesOf = (values: Values, isAdmin: boolean): string =>
  [...values]
    .filter(([name, value]) => value.isAdmin === isAdmin && isName(name) && !CHOOSES_FILE.test(name))
    .map(([name, { text }]) => `${name}=${quoted(text)}\n`)
    .sort()
    .join("");

/** `top` is the first directory of the script's path, as no section can stand for the root. */
export function iniFiles(values: Values, top: string, more = ""): Record<string, string> {
  const [admin, user] = [linesOf(values, true) + more, linesOf(values, false)];
  const lists = LISTS.flatMap((name) => {
    const value = values.get(name);
    return value?.isAdmin ? `${name}=\${${name}}${quoted(`,${value.text}`)}\n` : [];
  });
  const own = `cgi.fix_pathinfo=1
cgi.force_redirect=0
cgi.nph=0
cgi.rfc2616_headers=0
doc_root=
user_dir=
user_ini.filename=${user && `'${TO_ROOT}${OWN_FOLDER}/${USER_FILE}'`}
`;
  return {
    "server.ini": own + lists.join("") + (admin && `[${quoted(`PATH=${top}`)}]\n${admin}`),
    ...(user && { [USER_FILE]: user }),
  };
}

/** Modules that httpd's configurations use, and what to do where Pinion lacks one. */
import type { Catalog } from "./catalog.js";

const KEEP_HTTPD = "keep httpd for the URLs that need it";
const OWN_SERVER = "run the application in a server of its own, behind ProxyPass (see docs/proxy.md)";
const USE_FILES = "use Basic authentication with AuthUserFile, or keep httpd for these URLs";
const GENERAL_ADVICE = "remove the line if the site does not need it";

/** `name` is without "mod_"; `relatives` are the other names that LoadModule may give. */
const TABLE: readonly (readonly [name: string, directives: RegExp | undefined, advice: string, relatives?: RegExp])[] =
  [
    ["suphp", /^suPHP_/i, "run php-cgi through fcgid and suexec (see docs/php.md)"],
    ["auth_form", /^AuthForm/i, USE_FILES],
    ["authnz_ldap", /^(Auth)?LDAP/i, USE_FILES, /^ldap$/],
    ["auth_openidc", /^OIDC/i, KEEP_HTTPD],
    ["pagespeed", /^<?ModPagespeed/i, "remove it, and optimise the files when the site is built"],
    [
      "security2",
      /^Sec(Rule|Filter|Action|Audit|Re[qs]|Default|Debug|Data|Tmp|Pcre|Status)/i,
      "put a web application firewall in front",
      /^security3?$/,
    ],
    ["evasive20", /^DOS[A-Z]/, "limit request rates in a firewall or proxy in front", /^evasive(24)?$/],
    ["mpm_itk", /^(Assign(User|Group)IDExpr$|MaxClientsVHost$|NiceValue$|Limit[UG]IDRange$)/i, OWN_SERVER],
    ["wsgi", /^WSGI/i, OWN_SERVER],
    ["perl", /^<?Perl/i, OWN_SERVER],
    ["passenger", /^Passenger/i, OWN_SERVER],
    ["jk", /^Jk[A-Z]/, "use ProxyPass to the container's AJP or HTTP connector (see docs/proxy.md)"],
    ["lua", /^<?Lua/i, "write the hook as a JavaScript module, which LoadModule can load"],
    ["session", /^Session/i, "keep sessions in the application", /^session_/],
    ["sed", /^(In|Out)putSed$/i, "use Substitute for responses"],
  ];

export function ownerOfDirective(directive: string): { name: string; advice: string } | undefined {
  const row = TABLE.find(([, directives]) => directives?.test(directive));
  return row && { name: row[0], advice: row[2] };
}

export const adviceForModule = (module: string): string =>
  TABLE.find(([name, , , relatives]) => name === module || relatives?.test(module))?.[2] ?? GENERAL_ADVICE;

/** Whether a directive belongs to a module that LoadModule has named and Pinion lacks. */
export function isOfAbsentModule(directive: string, catalog: Pick<Catalog, "loadedNames" | "knows">): boolean {
  const row = TABLE.find(([, directives]) => directives?.test(directive));
  const loaded = row ? [...(catalog.loadedNames ?? [])] : [];
  return loaded.some((name) => (name === row?.[0] || row?.[3]?.test(name)) && !catalog.knows(name));
}

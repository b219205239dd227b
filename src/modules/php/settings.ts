import { type Arguments, associative, type Directive, type Origin } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

export interface Value {
  readonly text: string;
  readonly isAdmin: boolean;
  readonly isFromHtaccess: boolean;
}

export type Values = ReadonlyMap<string, Value>;

export interface Settings {
  readonly values: Values;
  readonly ini: { readonly path: string; readonly origin: Origin } | undefined;
}

/** Only php_admin_value replaces what php_admin_value has set. */
export const inherit = associative(
  (outer: Values, inner: Values): Values =>
    new Map([...outer, ...[...inner].filter(([name, { isAdmin }]) => isAdmin || !outer.get(name)?.isAdmin)]),
);

function readValue(args: Arguments): string {
  const word = args.word();
  return lowerCase(word) === "none" ? "" : word;
}

const readFlag = (args: Arguments): string => (/^(on|1)$/i.test(args.word()) ? "1" : "0");

const setting = (kind: "value" | "flag", isAdmin: boolean, summary: string): Directive<Settings> => ({
  summary,
  syntax: kind === "flag" ? "name On|Off" : "name value|none",
  context: "anywhere",
  override: isAdmin ? undefined : "Options",
  read(args) {
    const [name, text] = [args.word(), kind === "flag" ? readFlag(args) : readValue(args)];
    return { values: new Map([[name, { text, isAdmin, isFromHtaccess: args.place.permissions !== undefined }]]) };
  },
});

export const directives: Record<string, Directive<Settings>> = {
  php_value: setting(
    "value",
    false,
    "Sets one of PHP's settings, if PHP lets a directory change it. In .htaccess, it can only narrow open_basedir.",
  ),
  php_flag: setting("flag", false, "Like php_value, for a switch. Any word but On or 1 is Off."),
  php_admin_value: setting(
    "value",
    true,
    "Sets any of PHP's settings, so that neither .htaccess nor a script can change it. disable_functions and disable_classes, which mod_php overlooks, add to php.ini's lists.",
  ),
  php_admin_flag: setting(
    "flag",
    true,
    "Like php_admin_value, for a switch. With engine Off, a script's source is sent.",
  ),
  PHPIniDir: {
    summary: "Where php.ini is. Only one such line is allowed, and it holds for every host.",
    syntax: "directory|file",
    default: "mod_php's own on Debian, and otherwise PHP's",
    context: "server",
    read: (args) => ({ ini: { path: args.path(), origin: args.origin } }),
  },
};

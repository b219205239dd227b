/** The directives that act while the text is read. */
import { fromText } from "../../http/bytes.js";
import { isOfAbsentModule } from "../absent-modules.js";
import { type Catalog, moduleName, namesModule } from "../catalog.js";
import { type Directive, type ModuleConfig, OVERRIDES } from "../declarations.js";
import { kindOf } from "../disk.js";
import { ConfigError } from "../errors.js";
import { compilePattern } from "../pattern/index.js";
import type { Reader } from "../reader.js";
import { HTTPD_VERSION } from "../version.js";
import type { Words } from "../words.js";
import { include } from "./include.js";
import { loadModule } from "./load-module.js";
import { CORE_PART } from "./part.js";
import { regexDefaultOptions } from "./regex-options.js";

const conditional = (
  summary: string,
  syntax: string,
  holds: (args: Words, reader: Reader) => boolean,
): Directive<object> => ({
  summary,
  syntax,
  context: "anywhere",
  override: OVERRIDES,
  expand: (args, reader) => (holds(args, reader) ? reader.expand(args.node.children ?? []) : []),
});

const negatable =
  (test: (name: string, reader: Reader) => boolean) =>
  (args: Words, reader: Reader): boolean => {
    const word = args.word();
    const isNegated = word.startsWith("!");
    const name = (isNegated ? word.slice(1) || args.word() : word).replace(/^"(.*)"$/, "$1");
    args.rest();
    return test(name, reader) !== isNegated;
  };

const isAvailable = (name: string, catalog: Catalog): boolean =>
  catalog.find(name) !== undefined || isOfAbsentModule(name, catalog);

function versionHolds(args: Words): boolean {
  const first = args.word();
  const [operator, version] = args.hasMore ? [first, args.word()] : ["=", first];
  const [, negation, comparison] = /^(!?)(==?|[<>]=?|~)$/.exec(operator) ?? args.fail(`"${operator}" is no operator`);
  const pattern = comparison === "~" ? version : /^\/(.*)\/$/.exec(version)?.[1];
  if (pattern !== undefined) return compilePattern(pattern).test(HTTPD_VERSION) !== Boolean(negation);
  if (!/^\d+(\.\d+){0,2}$/.test(version)) args.fail(`"${version}" is not a version`);
  const wanted = version.split(".").map(Number);
  const differences = HTTPD_VERSION.split(".").map((part, index) => Number(part) - (wanted[index] ?? 0));
  const order = differences.find((difference) => difference !== 0) ?? 0;
  return Boolean(comparison?.includes(order === 0 ? "=" : order < 0 ? "<" : ">")) !== Boolean(negation);
}

function variableName(args: Words): string {
  const name = args.word();
  return name.includes(":") ? args.fail("a name cannot hold a colon") : name;
}

export const language: ModuleConfig = {
  ...CORE_PART,
  aliases: ["so", "http", "version", "unixd", "watchdog"],
  defaults: {},
  directives: {
    Include: include("Reads other files here, in alphabetical order.", false),
    IncludeOptional: include("Like Include, but finding nothing is no error.", true),
    Define: {
      summary: "Defines a name for IfDefine and, with a value, for ${name}.",
      syntax: "name [value]",
      context: "anywhere",
      expand(args, { state: { defines } }) {
        const name = variableName(args);
        defines.set(name, args.optional() ?? defines.get(name));
      },
    },
    UnDefine: {
      summary: "Undoes Define or -D.",
      syntax: "name",
      context: "anywhere",
      expand: (args, { state }) => void state.defines.delete(variableName(args)),
    },
    Error: {
      summary: "Stops with a message.",
      syntax: "message",
      context: "anywhere",
      override: OVERRIDES,
      expand(args) {
        throw new ConfigError(args.oneOrMore().join(" "));
      },
    },
    ServerRoot: {
      summary: "The directory that relative paths start from.",
      syntax: "directory",
      default: "-d, or else the configuration file's directory",
      context: "global",
      expand(args, reader) {
        const word = args.word();
        const root = word.startsWith("/") ? word : `${fromText(process.cwd())}/${word}`;
        if (kindOf(root) !== "directory") throw new ConfigError(`ServerRoot ${root} is not a directory`);
        reader.state.serverRoot = reader.resolve(root).replace(/(?<=.)\/$/, "");
      },
    },
    LoadModule: loadModule,
    RegexDefaultOptions: regexDefaultOptions,
    "<IfDefine": conditional(
      "Applies its contents if a name is defined.",
      "[!]name",
      negatable((name, { state }) => state.defines.has(name)),
    ),
    "<IfModule": conditional(
      "Applies its contents if a module is loaded.",
      "[!]name_module|mod_name.c",
      negatable((name, { catalog }) => namesModule(name) && catalog.has(moduleName(name))),
    ),
    "<IfFile": conditional(
      "Applies its contents if a file exists.",
      "[!]file",
      negatable((file, reader) => reader.exists(reader.resolve(file))),
    ),
    "<IfDirective": conditional(
      "Applies its contents if a directive is available.",
      "[!]name",
      negatable((name, { catalog }) => isAvailable(name, catalog)),
    ),
    "<IfSection": conditional(
      "Applies its contents if a kind of section is available.",
      "[!]name",
      negatable((name, { catalog }) => isAvailable(`<${name}`, catalog)),
    ),
    "<IfVersion": conditional(
      `Applies its contents by httpd's version, which Pinion gives as ${HTTPD_VERSION}.`,
      "[[!]operator] version",
      versionHolds,
    ),
  },
};

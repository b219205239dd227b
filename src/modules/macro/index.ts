import { ConfigError, type Directive, defineModule, type Origin, OVERRIDES } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

type Expand = NonNullable<Directive<object>["expand"]>;
type Reader = Parameters<Expand>[1];

interface Macro {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly body: readonly (readonly [number: number, content: string])[];
  readonly origin: Origin;
}

interface Macros {
  /** Both by name in lower case. */
  readonly defined: Map<string, Macro>;
  readonly inUse: Set<string>;
  warnsOfEmptyArguments: boolean;
  warnsOfNesting: boolean;
}

const readings = new WeakMap<Reader, Macros>();

function macrosOf(reader: Reader): Macros {
  const macros = readings.get(reader) ?? {
    defined: new Map(),
    inUse: new Set(),
    warnsOfEmptyArguments: true,
    warnsOfNesting: true,
  };
  readings.set(reader, macros);
  return macros;
}

function find(reader: Reader, name: string): Macro {
  const macro = macrosOf(reader).defined.get(lowerCase(name));
  if (!macro) throw new ConfigError(`the macro "${name}" is not defined`);
  return macro;
}

/** Where one parameter starts another, the longer wins. A value is not searched for parameters again. */
function substitute(reader: Reader, { parameters, body }: Macro, values: readonly string[]): Macro["body"] {
  for (const [, content] of body) reader.countAdded(content.length, 1);
  if (parameters.length === 0) return body;
  const longestFirst = [...parameters].sort((a, b) => b.length - a.length);
  const pattern = new RegExp(longestFirst.map((name) => name.replace(/\W/g, "\\$&")).join("|"), "g");
  const valueFor = (parameter: string): string => {
    const value = values[parameters.indexOf(parameter)] ?? "";
    reader.countAdded(value.length);
    return parameter.startsWith("@") ? `"${value.replaceAll('"', '\\"')}"` : value;
  };
  return body.map(([number, content]) => [number, content.replace(pattern, valueFor)]);
}

const define: Expand = (args, reader) => {
  const { origin, body = [] } = args.node;
  const name = args.word();
  const parameters = args.rest();
  const warn = (text: string): void => reader.problems.warn(origin, `the macro "${name}" ${text}`);
  for (const [index, parameter] of parameters.entries()) {
    if (parameter === "") args.fail("a parameter has no name");
    if (parameters.indexOf(parameter) < index) args.fail(`the parameter ${parameter} is named twice`);
    if (!/^[$%@]/.test(parameter)) warn(`has the parameter ${parameter}, which should start with $, % or @`);
    if (!body.some(([, content]) => content.includes(parameter))) warn(`never uses ${parameter}`);
  }
  const { defined, warnsOfNesting } = macrosOf(reader);
  const count = (edge: RegExp): number => body.filter(([, content]) => edge.test(content)).length;
  if (warnsOfNesting && count(/^<[^/]/) !== count(/^<\//)) warn("does not close as many sections as it opens");
  const earlier = defined.get(lowerCase(name))?.origin;
  if (earlier) warn(`replaces that of ${earlier.file}:${earlier.line}`);
  defined.set(lowerCase(name), { name, parameters, body, origin });
};

const use: Expand = (args, reader) => {
  const macro = find(reader, args.word());
  const { name, parameters } = macro;
  const values = args.rest();
  const comment = values.findIndex((value, index) => index >= parameters.length && value.startsWith("#"));
  const count = comment < 0 ? values.length : comment;
  if (count !== parameters.length)
    throw new ConfigError(`the macro "${name}" takes ${parameters.length} arguments, but is given ${count}`);
  const { inUse, warnsOfEmptyArguments } = macrosOf(reader);
  const empty = parameters[values.indexOf("")];
  if (empty && warnsOfEmptyArguments)
    reader.problems.warn(args.origin, `the macro "${name}" is given an empty ${empty}`);
  const key = lowerCase(name);
  if (inUse.has(key)) throw new ConfigError(`the macro "${name}" uses itself`);
  // Messages add the line within the macro, and so name both places.
  const file = `${args.origin.file}:${args.origin.line}: Use ${name}: ${macro.origin.file}`;
  inUse.add(key);
  try {
    return reader.readMacro(substitute(reader, macro, values), file);
  } finally {
    inUse.delete(key);
  }
};

const ANYWHERE = { context: "anywhere", override: OVERRIDES } as const;

/** As in httpd, it holds from its line on, also when that is a line of a macro. */
const quieten = (summary: string, key: "warnsOfEmptyArguments" | "warnsOfNesting"): Directive<object> => ({
  summary,
  syntax: "",
  ...ANYWHERE,
  expand(args, reader) {
    args.rest();
    macrosOf(reader)[key] = false;
  },
});

export default defineModule({
  name: "macro",
  summary: "Repeats a piece of configuration with different values.",
  defaults: {},
  directives: {
    "<Macro": {
      summary:
        "Defines a macro. A parameter starts with $ or %, or with @ to have its value quoted. It may leave a section open, or close one that another macro opened. Unlike in httpd, that does not hold for IfModule and its kin, and it cannot close a section that was opened outside a macro.",
      syntax: "name [parameter ...]",
      ...ANYWHERE,
      expand: define,
    },
    Use: {
      summary: "Reads a macro's lines here, with a value in place of each parameter.",
      syntax: "name [value ...]",
      ...ANYWHERE,
      expand: use,
    },
    MacroIgnoreEmptyArgs: quieten(
      "Stops the warning about a macro that is given an empty value.",
      "warnsOfEmptyArguments",
    ),
    MacroIgnoreBadNesting: quieten(
      "Stops the warning about a macro that does not close its sections.",
      "warnsOfNesting",
    ),
    UndefMacro: {
      summary: "Forgets a macro.",
      syntax: "name",
      ...ANYWHERE,
      expand: (args, reader) => void macrosOf(reader).defined.delete(lowerCase(find(reader, args.word()).name)),
    },
  },
});

import { type Arguments, associative, defineModule, type Origin, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { readVariables } from "./file.js";

interface Variable {
  readonly name: string;
  readonly value: (request: Request) => string | undefined;
  readonly origin: Origin;
  /** Whether an earlier value stays when this has none. */
  readonly isOptional: boolean;
}

interface Settings {
  /** By name in lower case. */
  readonly variables: ReadonlyMap<string, Variable>;
}

function define(
  { origin }: Arguments,
  names: readonly string[],
  value: (name: string, request: Request) => string | undefined,
  isOptional = false,
): Settings {
  const entry = (name: string): Variable => ({ name, origin, isOptional, value: (request) => value(name, request) });
  return { variables: new Map(names.map((name) => [lowerCase(name), entry(name)])) };
}

const inherited = (name: string, request: Request): string | undefined =>
  request.exchange.engine.configuration.snapshot.state.environment.get(name);

function joinVariables(first: Settings["variables"], second: Settings["variables"]): Settings["variables"] {
  const joined = new Map(first);
  for (const [key, variable] of second) {
    const earlier = variable.isOptional ? first.get(key) : undefined;
    joined.set(
      key,
      earlier ? { ...earlier, value: (request) => variable.value(request) ?? earlier.value(request) } : variable,
    );
  }
  return joined;
}

export default defineModule<Settings>({
  name: "env",
  summary: "Sets environment variables for scripts, headers and logs.",
  idlesByDefault: true,
  defaults: { variables: new Map() },
  merge: { variables: associative(joinVariables) },
  directives: {
    SetEnv: {
      summary: "Sets a variable, after SetEnvIf and rewrite rules have run. One that they set keeps its value.",
      syntax: "name [value]",
      context: "anywhere",
      override: "FileInfo",
      read(args) {
        const name = args.word();
        const value = args.optional() ?? "";
        return define(args, [name], () => value);
      },
    },
    SetEnvFromFile: {
      summary: "SetEnv for each name=value line of a file, which is read at start. A value may be quoted.",
      syntax: "file",
      context: "anywhere",
      read(args) {
        const path = args.path();
        const values = readVariables(args.readFile(path), path);
        return define(args, [...values.keys()], (name) => values.get(name));
      },
    },
    PassEnv: {
      summary: "Sets variables from the environment that the server was started in.",
      syntax: "name ...",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => define(args, args.oneOrMore(), inherited, true),
    },
    UnsetEnv: {
      summary: "Takes back what SetEnv or PassEnv set.",
      syntax: "name ...",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => define(args, args.oneOrMore(), () => undefined),
    },
  },
  fixups(request, { variables }) {
    for (const { name, value, origin } of variables.values()) {
      const text = value(request);
      if (text === undefined || request.env.has(name)) continue;
      request.env.set(name, text);
      request.explain(origin, `sets ${name}`);
    }
  },
});

import { lowerCase } from "../../http/bytes.js";
import { type Arguments, defineModule, type Origin, overlay, type Request } from "../../request/api.js";

interface Variable {
  readonly name: string;
  readonly value: (request: Request) => string | undefined;
  readonly origin: Origin;
}

interface Settings {
  /** By name in lower case. */
  readonly variables: ReadonlyMap<string, Variable>;
}

function define(
  { origin }: Arguments,
  names: readonly string[],
  value: (name: string, request: Request) => string | undefined,
): Settings {
  const entry = (name: string): Variable => ({ name, origin, value: (request) => value(name, request) });
  return { variables: new Map(names.map((name) => [lowerCase(name), entry(name)])) };
}

const inherited = (name: string, request: Request): string | undefined =>
  request.exchange.engine.configuration.snapshot.state.environment.get(name);

export default defineModule<Settings>({
  name: "env",
  summary: "Sets environment variables for scripts, headers and logs.",
  defaults: { variables: new Map() },
  merge: { variables: overlay },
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
    PassEnv: {
      summary: "Sets variables from the environment that the server was started in.",
      syntax: "name ...",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => define(args, args.oneOrMore(), inherited),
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

import {
  type Arguments,
  append,
  compileCondition,
  defineModule,
  type MaybePromise,
  type Origin,
  OVERRIDES,
  overlay,
  type Request,
  withoutEffect,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { compileFormat, type Format } from "./format.js";

interface Log {
  readonly target: string;
  /** As written: a nickname or a format. Undefined for TransferLog. */
  readonly format: { readonly name: string; readonly compiled: Format } | undefined;
  readonly condition: ((request: Request) => MaybePromise<unknown>) | undefined;
  readonly origin: Origin;
}

interface Settings {
  /** By nickname in lower case; "" is TransferLog's. */
  readonly formats: ReadonlyMap<string, Format>;
  /** A virtual host that has logs does not write to the main server's. */
  readonly logs: readonly Log[];
  readonly globalLogs: readonly Log[];
}

const COMMON = compileFormat('%h %l %u %t "%r" %>s %b');

function readCondition(args: Arguments): Log["condition"] {
  const word = args.optional();
  if (word === undefined) return undefined;
  if (/^expr=/i.test(word)) return compileCondition(word.slice("expr=".length), { noVary: true, place: args.place });
  const [, negation, name = ""] = /^env=(!?)(.+)$/i.exec(word) ?? args.fail(`"${word}" is not a condition`);
  return (request) => request.env.has(name) !== Boolean(negation);
}

function readLog(args: Arguments): Log {
  const target = args.logTarget();
  const format = args.word();
  const compiled = compileFormat(format);
  return { target, format: { name: lowerCase(format), compiled }, condition: readCondition(args), origin: args.origin };
}

const LOG_SYNTAX = 'file|"|command" format|nickname [env=[!]name|expr=condition]';

export default defineModule<Settings>({
  name: "log_config",
  summary: "Access logs, with mod_logio's byte counts.",
  alwaysLoaded: true,
  aliases: ["logio"],
  idlesByDefault: true,
  defaults: { formats: new Map(), logs: [], globalLogs: [] },
  merge: { formats: overlay, globalLogs: append },
  repeat: { logs: append },
  directives: {
    LogFormat: {
      summary: "Names a format, or without a nickname sets TransferLog's.",
      syntax: "format|nickname [nickname]",
      default: '"%h %l %u %t \\"%r\\" %>s %b"',
      context: "server",
      read(args, section) {
        const format = args.word();
        const named = format.includes("%") ? undefined : section.formats?.get(lowerCase(format));
        const compiled = named ?? compileFormat(format);
        return { formats: new Map([[lowerCase(args.optional() ?? ""), compiled]]) };
      },
    },
    CustomLog: {
      summary: "Logs each request.",
      syntax: LOG_SYNTAX,
      context: "server",
      read: (args) => ({ logs: [readLog(args)] }),
    },
    GlobalLog: {
      summary: "Like CustomLog, but virtual hosts that have their own logs write to it too.",
      syntax: LOG_SYNTAX,
      context: "global",
      read: (args) => ({ globalLogs: [readLog(args)] }),
    },
    TransferLog: {
      summary: "Logs each request in the format that LogFormat last gave without a nickname.",
      syntax: 'file|"|command"',
      context: "server",
      read: (args) => ({
        logs: [{ target: args.logTarget(), format: undefined, condition: undefined, origin: args.origin }],
      }),
    },
    BufferedLogs: withoutEffect("lines are always gathered for 10 ms, and written whole.", "On|Off", "server"),
    LogIOTrackTTFB: {
      ...withoutEffect("%^FB is always available.", "On|Off", "anywhere"),
      override: OVERRIDES,
    },
  },
  setServerPolicy(policy, { logs, globalLogs, formats }, problems) {
    for (const { target, format, origin } of [...logs, ...globalLogs]) {
      policy.logTargets.push(target);
      if (format && !format.name.includes("%") && !formats.has(format.name)) {
        problems.warn(origin, `no LogFormat is named "${format.name}", so each line will be just that word`);
      }
    }
  },
  async log(request, { logs, globalLogs, formats }) {
    for (const { target, format, condition } of [...logs, ...globalLogs]) {
      if (condition && !(await condition(request))) continue;
      const parts = (formats.get(format?.name ?? "") ?? format?.compiled ?? COMMON)(request);
      request.exchange.logs.push({ target, template: JSON.stringify(parts) });
    }
  },
});

import {
  type Arguments,
  append,
  type Condition,
  compileCondition,
  compileTemplate,
  defineModule,
  type Module,
  type Origin,
  type Request,
  type Template,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

/** httpd's name for each phase. */
const HOOKS = {
  postRead: "quick_handler",
  preTranslate: "pre_translate_name",
  translate: "translate_name",
  mapToStorage: "map_to_storage",
  access: "check_access",
  accessWithoutUser: "check_access_ex",
  authentication: "check_authn",
  authorization: "check_authz",
  type: "type_checker",
  fixups: "fixups",
  insertFilters: "insert_filter",
  handler: "handler",
  log: "log_transaction",
} as const;

type Phase = keyof typeof HOOKS;

interface Message {
  readonly text: Template;
  readonly hook: string;
  readonly condition: Condition | undefined;
  readonly origin: Origin;
}

interface Settings {
  readonly messages: readonly Message[];
}

function readHook(args: Arguments, written: string): string {
  const name = written === "*" ? "all" : lowerCase(written);
  const names: readonly string[] = ["all", ...Object.values(HOOKS)];
  return names.includes(name) ? name : args.fail(`the hook "${written}" is none of ${names.join(", ")}`);
}

function readMessage(args: Arguments): Message {
  const options = { place: args.place, noVary: true };
  const text = compileTemplate(args.word(), options);
  let hook: string = HOOKS.log;
  let condition: Condition | undefined;
  for (const word of args.rest().filter(Boolean)) {
    const [, key = "", value = ""] = /^(hook|expr)=(.*)$/is.exec(word) ?? args.fail(`"${word}" is not understood`);
    if (lowerCase(key) === "hook") hook = readHook(args, value);
    else condition = compileCondition(value, options);
  }
  return { text, hook, condition, origin: args.origin };
}

async function write(request: Request, messages: readonly Message[], hook: string): Promise<void> {
  for (const { text, condition, origin } of messages) {
    if (condition && !(await condition(request))) continue;
    const source = request.isLogged("debug", "log_debug") ? ` (${hook} hook, ${origin.file}:${origin.line})` : "";
    request.log("info", "log_debug", text(request) + source);
  }
}

function inPhase(phase: Phase, request: Request): Promise<void> | undefined {
  if (!request.isLogged("info", "log_debug")) return undefined;
  const messages = request.settings(logDebug).messages.filter(({ hook }) => hook === "all" || hook === HOOKS[phase]);
  return messages.length > 0 ? write(request, messages, HOOKS[phase]) : undefined;
}

const forEachPhase = <Value>(make: (phase: Phase) => Value): Partial<Record<Phase, Value>> =>
  Object.fromEntries(Object.keys(HOOKS).map((phase) => [phase, make(phase as Phase)]));

const logDebug: Module<Settings> = defineModule<Settings>({
  name: "log_debug",
  summary: "Writes messages of your own to the error log.",
  idlesByDefault: true,
  defaults: { messages: [] },
  merge: { messages: append },
  directives: {
    LogMessage: {
      summary:
        "Logs a string expression at level info, if the condition holds. The hook is `all`, or one of " +
        `${Object.values(HOOKS).join(", ")}; the last is the default. At level debug, the hook and the line are ` +
        "added. After an internal redirect, log_transaction sees the last request, where httpd's sees the first.",
      syntax: "message [hook=hook] [expr=expression]",
      context: "anywhere",
      override: [],
      read: (args) => ({ messages: [readMessage(args)] }),
    },
  },
  // Before each phase's other hooks, except that httpd's quick_handler follows postRead.
  order: forEachPhase((phase) => (phase === "postRead" ? 20 : -20)),
  ...forEachPhase((phase) => (request: Request) => inPhase(phase, request)),
});

export default logDebug;

import {
  type Arguments,
  append,
  compileCondition,
  defineModule,
  type MaybePromise,
  type Origin,
  type Request,
  Stage,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { type Action, readAction, requestTable, type Table } from "./actions.js";
import { settleChangedPreconditions } from "./preconditions.js";
import { fetchScoreboard, showsSlots } from "./value.js";

type Target = "request" | "always" | "onsuccess";

interface Rule {
  readonly target: Target;
  readonly isEarly: boolean;
  readonly holds: ((request: Request) => MaybePromise<unknown>) | undefined;
  readonly action: Action;
  readonly needsScoreboard: boolean;
  readonly origin: Origin;
  readonly text: string;
}

interface Settings {
  readonly rules: readonly Rule[];
}

function readCondition(args: Arguments): Rule["holds"] {
  if (!args.hasMore) return undefined;
  const clause = args.word();
  if (lowerCase(clause).startsWith("expr="))
    return compileCondition(clause.slice("expr=".length), { place: args.place });
  const [, not, name = ""] =
    /^env=(?!!$)(!?)(.+)$/is.exec(clause) ??
    args.fail(`"${clause}" is no condition; put a value with spaces in quotes`);
  return (request) => request.env.has(name) === (not === "");
}

function readRule(args: Arguments, target: Target): Settings {
  const action = readAction(args, target !== "request");
  const isEarly = args.accept("early");
  const holds = isEarly ? undefined : readCondition(args);
  const text = `${args.node.name} ${args.node.text}`;
  return { rules: [{ target, isEarly, holds, action, needsScoreboard: showsSlots(text), origin: args.origin, text }] };
}

function tableOf(request: Request, target: Target): Table {
  if (target === "request") return requestTable(request);
  return target === "always" ? request.errorHeadersOut : request.headersOut;
}

async function applyRules(request: Request, rules: readonly Rule[], targets: readonly Target[], isEarly = false) {
  for (const target of targets) {
    for (const rule of rules) {
      if (rule.target !== target || rule.isEarly !== isEarly) continue;
      if (rule.holds && !(await rule.holds(request))) continue;
      request.explain(rule.origin, rule.text);
      if (rule.needsScoreboard) await fetchScoreboard(request);
      rule.action(tableOf(request, target), request);
    }
  }
}

function addFilter(request: Request, { rules }: Settings, ...targets: readonly Target[]): void {
  if (rules.length === 0) return;
  request.filters.push({
    stage: Stage.HEADERS,
    async apply(filtered) {
      settleChangedPreconditions(filtered);
      await applyRules(filtered, rules, targets);
      return filtered.body;
    },
  });
}

const CONDITION = "[early|env=[!]variable|expr=expression]";

export default defineModule<Settings>({
  name: "headers",
  summary: "Changes the headers of requests and responses.",
  idlesByDefault: true,
  defaults: { rules: [] },
  merge: { rules: append },
  order: { postRead: -10, fixups: 10, insertFilters: 10, insertErrorFilters: 10 },
  directives: {
    Header: {
      summary:
        "Changes a response header; with `always`, in errors and redirects too. A value is `expr=` and a string " +
        "expression, or text with %{VARIABLE}e, %{VARIABLE}s, %t, %D, %l, %% and the percentages of idle " +
        "and busy slots, %i and %b.",
      syntax: `[always|onsuccess] add|append|echo|edit|edit*|merge|note|set|setifempty|unset name [value [replacement]] ${CONDITION}`,
      context: "anywhere",
      override: "FileInfo",
      read: (args) => readRule(args, !args.accept("onsuccess") && args.accept("always") ? "always" : "onsuccess"),
    },
    RequestHeader: {
      summary:
        "Changes a request header before the handler runs. Values are as for Header. `add` extends the header's " +
        "list, where httpd adds a second line. Unlike in httpd, a Range that it sets has no effect.",
      syntax: `add|append|edit|edit*|merge|note|set|setifempty|unset name [value [replacement]] ${CONDITION}`,
      context: "anywhere",
      override: "FileInfo",
      read: (args) => readRule(args, "request"),
    },
  },
  postRead(request, { rules }) {
    if (rules.length > 0) return applyRules(request, rules, ["request", "always", "onsuccess"], true);
  },
  fixups(request, { rules }) {
    if (rules.length > 0) return applyRules(request, rules, ["request"]);
  },
  insertFilters: (request, settings) => addFilter(request, settings, "always", "onsuccess"),
  insertErrorFilters: (request, settings) => addFilter(request, settings, "always"),
});

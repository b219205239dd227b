import {
  type Arguments,
  associative,
  compileCondition,
  type Directive,
  defineModule,
  type MaybePromise,
  type Request,
} from "../../api/index.js";
import { readAssignments } from "./assignments.js";
import { findAttribute } from "./attribute.js";
import { Batch } from "./batch.js";

interface Step {
  apply(request: Request): MaybePromise<void>;
}

interface Settings {
  /** A server's rules run as soon as the request is read, and a section's once its file is known. */
  readonly serverSteps: readonly Step[];
  readonly sectionSteps: readonly Step[];
}

/** httpd searches for such a pattern as plain text, and then leaves $0 in a value as it is. */
const PLAIN_TEXT = /^(?:[^\\^.$|()[\]*+?{}]|\\[\\^.$|()[\]*+?{}])*$/;

function joinSteps(first: readonly Step[], second: readonly Step[]): readonly Step[] {
  const [last, next] = [first.at(-1), second[0]];
  const joined = last instanceof Batch && next instanceof Batch ? last.joinedWith(next) : undefined;
  return joined ? [...first.slice(0, -1), joined, ...second.slice(1)] : [...first, ...second];
}

function readMatch(args: Arguments, name: string, ignoreCase: boolean): Step {
  const pattern = args.pattern({ ignoreCase });
  if (pattern.source === "") args.fail("the pattern is empty; ^$ matches an empty value");
  const assignments = readAssignments(args, !PLAIN_TEXT.test(pattern.source));
  return new Batch(findAttribute(name, ignoreCase), [{ pattern, assignments }]);
}

function readExpression(args: Arguments): Step {
  const source = args.word();
  const assignments = readAssignments(args, true);
  const condition = compileCondition(source, { needsGroups: assignments.needsGroups, place: args.place });
  return {
    async apply(request) {
      const groups = await condition(request);
      if (groups) assignments.apply(request, groups);
    },
  };
}

const rule = (summary: string, test: string, read: (args: Arguments) => Step): Directive<Settings> => ({
  summary,
  syntax: `${test} [!]variable[=value] ...`,
  context: "anywhere",
  override: "FileInfo",
  read: (args) => (args.place.context === "directory" ? { sectionSteps: [read(args)] } : { serverSteps: [read(args)] }),
});

async function run(request: Request, steps: readonly Step[]): Promise<void> {
  for (const step of steps) await step.apply(request);
}

export default defineModule<Settings>({
  name: "setenvif",
  summary: "Sets environment variables by what a request holds.",
  idlesByDefault: true,
  defaults: { serverSteps: [], sectionSteps: [] },
  merge: { serverSteps: associative(joinSteps), sectionSteps: associative(joinSteps) },
  directives: {
    SetEnvIf: rule(
      "Sets variables if an attribute matches: a header, a pattern for a header's name, an earlier variable, " +
        "Remote_Addr, Remote_Host, Server_Addr, Request_Method, Request_Protocol or Request_URI. Values may use $0 to $9.",
      "attribute pattern",
      (args) => readMatch(args, args.word(), false),
    ),
    SetEnvIfNoCase: rule("SetEnvIf in any letter case.", "attribute pattern", (args) =>
      readMatch(args, args.word(), true),
    ),
    BrowserMatch: rule("SetEnvIf on User-Agent.", "pattern", (args) => readMatch(args, "User-Agent", false)),
    BrowserMatchNoCase: rule("BrowserMatch in any letter case.", "pattern", (args) =>
      readMatch(args, "User-Agent", true),
    ),
    SetEnvIfExpr: rule("Sets variables if an expression holds.", '"expression"', readExpression),
  },
  postRead: (request, { serverSteps }) => (serverSteps.length > 0 ? run(request, serverSteps) : undefined),
  headerParser: (request, { sectionSteps }) => (sectionSteps.length > 0 ? run(request, sectionSteps) : undefined),
});

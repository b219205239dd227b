import { within } from "../../api/auth/providers.js";
import { authTypeOf, challenge } from "../../api/auth/realm.js";
import {
  type Arguments,
  associative,
  DECLINED,
  type Directive,
  defineModule,
  type MaybePromise,
  OK,
  REQUIREMENTS,
  type Request,
  type Verdict,
} from "../../api/index.js";
import { requirements } from "./requirements.js";
import { decide, type Logic, type Rule } from "./rules.js";

interface Access {
  /** One of them is enough. */
  readonly rules: readonly Rule[];
  /** How they join those of the sections before. */
  readonly merging?: "Off" | "And" | "Or";
}

interface Settings {
  readonly access: Access;
  readonly forbidsOnFailure: boolean;
}

const where = { context: "directory", override: "AuthConfig" } as const;

const anyOf = (rules: readonly Rule[]): Rule => ({ logic: "any", isNegated: false, rules });

function inherit(outer: Access, { rules, merging = "Off" }: Access): Access {
  if (merging === "Off" || outer.rules.length === 0) return { rules };
  if (rules.length === 0) return outer;
  const logic = merging === "And" ? "all" : "any";
  return { rules: [{ logic, isNegated: false, rules: [anyOf(outer.rules), anyOf(rules)] }] };
}

function standsInRequireAll({ place }: Arguments): boolean {
  let around = place;
  while (around.outer && around.section?.startsWith("Limit")) around = around.outer;
  return around.section === "RequireAll";
}

function checkNegation(args: Arguments): void {
  if (!standsInRequireAll(args)) args.fail("a negative rule has no effect unless it stands directly in <RequireAll>");
}

function readRequire(args: Arguments): Rule {
  const isNegated = args.accept("not");
  if (isNegated) checkNegation(args);
  const test = args.catalog.extension(REQUIREMENTS, args.word())(args);
  const { origin, place, node } = args;
  return { isNegated, test, coversMethod: place.coversMethod, origin, text: `Require ${node.text}` };
}

const group = (section: string, logic: Logic, isNegated: boolean, summary: string): Directive<Settings> => ({
  summary,
  syntax: "",
  ...where,
  read(args) {
    if (isNegated) checkNegation(args);
    // Other directives may stand among the rules, and belong to the section around them.
    const outer = gathered;
    const rules: Rule[] = [];
    gathered = rules;
    try {
      args.readInline({ section });
    } finally {
      gathered = outer;
    }
    if (rules.length === 0) args.fail("it holds no valid Require");
    if (logic === "all" && standsInRequireAll(args)) return add(rules);
    // httpd lets this pass in .htaccess, where it then refuses everyone.
    if (rules.every((rule) => rule.isNegated) && !args.place.permissions)
      args.fail('it holds only negative rules, which admit no one; add "Require all granted"');
    return add([{ logic, isNegated, rules }]);
  },
});

/** The rules of the Require section that is being read, if one is. */
let gathered: Rule[] | undefined;

function add(rules: readonly Rule[]): Partial<Settings> | undefined {
  if (!gathered) return { access: { rules } };
  gathered.push(...rules);
  return undefined;
}

function readAlias(args: Arguments): void {
  const [name, alias, parameters = ""] = [args.word(), args.word(), args.optional()];
  if (args.rest().length > 0) args.warn("only the first argument counts; put quotes around them all");
  const test = args.catalog.extension(REQUIREMENTS, name)(args.withText(parameters));
  const section = args.section({ context: "directory", section: "AuthzProviderAlias" });
  args.catalog.define(REQUIREMENTS.provide(alias, () => (request) => within(request, section, () => test(request))));
}

function refuse(request: Request, status: number, message: string): number {
  request.log("error", "authz_core", message);
  return status === 401 ? challenge(request) : status;
}

function admit(request: Request, { access: { rules } }: Settings): MaybePromise<Verdict> {
  if (rules.length > 0) return judgeClient(request, rules);
  if (authTypeOf(request) === undefined) return OK;
  return refuse(request, 500, "AH01627: AuthType is set, but no Require says who may enter");
}

async function judgeClient(request: Request, rules: readonly Rule[]): Promise<Verdict> {
  const decision = await decide(anyOf(rules), request);
  if (decision === "granted") return OK;
  if (decision === "needsUser") return DECLINED;
  return refuse(request, 403, `AH01630: client denied by server configuration: ${request.filename ?? request.uri}`);
}

async function judgeUser(request: Request, { access, forbidsOnFailure }: Settings): Promise<Verdict> {
  const decision = await decide(anyOf(access.rules), request);
  if (decision === "granted") return OK;
  const isFinal = decision !== "needsUser" && (forbidsOnFailure || authTypeOf(request) === undefined);
  const message = `AH01631: user ${request.user}: authorization failure for "${request.uri}"`;
  return refuse(request, isFinal ? 403 : 401, message);
}

export default defineModule<Settings>({
  name: "authz_core",
  summary: "Decides who may have a resource.",
  defaults: { access: { rules: [] }, forbidsOnFailure: false },
  merge: { access: inherit },
  repeat: {
    access: associative((first: Access, second: Access) => ({
      ...first,
      ...second,
      rules: [...first.rules, ...second.rules],
    })),
  },
  directives: {
    Require: {
      summary:
        "Grants access to requests that pass a test. One of a section's tests is enough. This module's types are " +
        "`all granted|denied`, `env name ...`, `method name ...` and `expr expression`.",
      syntax: "[not] type [argument ...]",
      ...where,
      read: (args) => add([readRequire(args)]),
    },
    "<RequireAll": group("RequireAll", "all", false, "Grants access if one rule inside does and none refuses."),
    "<RequireAny": group("RequireAny", "any", false, "Grants access if one rule inside does."),
    "<RequireNone": group("RequireNone", "any", true, "Refuses access if one rule inside would grant it."),
    AuthMerging: {
      summary: "Whether this section's Require rules replace those of the sections before it, or join them.",
      syntax: "Off|And|Or",
      default: "Off",
      ...where,
      read: (args) => ({ access: { rules: [], merging: args.choice("Off", "And", "Or") } }),
    },
    AuthzSendForbiddenOnFailure: {
      summary: "Answers 403 rather than 401 to a known user who may not enter.",
      syntax: "On|Off",
      default: "Off",
      ...where,
      read: (args) => ({ forbidsOnFailure: args.flag() }),
    },
    "<AuthzProviderAlias": {
      summary: "Names a Require type together with its arguments and the settings inside.",
      syntax: 'type alias "argument ..."',
      context: "global",
      read: readAlias,
    },
  },
  provides: requirements,
  order: { accessWithoutUser: 10, authorization: 10 },
  accessWithoutUser: admit,
  authorization: judgeUser,
});

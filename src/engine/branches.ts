/** If, ElseIf and Else. */
import type { Arguments } from "../config/arguments.js";
import { type Directive, OVERRIDES } from "../config/declarations.js";
import type { Section } from "../config/scope.js";
import { type Condition, compileCondition } from "../expr/index.js";
import type { Request } from "../request/request.js";

export interface Branch {
  /** Undefined for Else. */
  readonly condition: Condition | undefined;
  /** Whether it is tried only if the branches before it were not taken. */
  readonly isAlternative: boolean;
  readonly section: Section;
}

interface Settings {
  readonly branches: readonly Branch[];
  /** Whether the last branch so far has a condition. */
  readonly admitsElse?: boolean;
}

function readCondition(args: Arguments): Condition {
  const source = args.word();
  return args.hasMore ? args.fail("the expression must be in quotes") : compileCondition(source, { place: args.place });
}

const branch = (summary: string, hasCondition: boolean, isAlternative: boolean): Directive<Settings> => ({
  summary,
  syntax: hasCondition ? '"expression"' : "",
  context: "anywhere",
  override: OVERRIDES,
  read(args, { admitsElse }) {
    args.forbidIn("Limit", "LimitExcept");
    if (isAlternative && !admitsElse) args.fail("there is no <If> or <ElseIf> before it");
    const condition = hasCondition ? readCondition(args) : undefined;
    const section = args.section({ context: "directory", section: "If" });
    return { branches: [{ condition, isAlternative, section }], admitsElse: hasCondition };
  },
});

/** `nestedIn` gives the branches inside a section. */
export async function enterBranches(
  request: Request,
  branches: readonly Branch[],
  nestedIn: (section: Section) => readonly Branch[],
): Promise<void> {
  const taken: Section[] = [];
  let isDecided = false;
  for (const { condition, isAlternative, section } of branches) {
    if (isAlternative && isDecided) continue;
    isDecided = !condition || (await condition(request)) !== undefined;
    if (isDecided) taken.push(section);
  }
  for (const section of taken) request.enter(section);
  // Nested conditions override all of the level around them.
  for (const section of taken) await enterBranches(request, nestedIn(section), nestedIn);
}

export const BRANCH_DIRECTIVES = {
  "<If": branch(
    "Settings for the requests for which an expression holds. They are merged after all others. In any expression, file() of an unreadable file gives 500, where httpd takes it as empty.",
    true,
    false,
  ),
  "<ElseIf": branch("Like If, when none of the branches before it is taken.", true, true),
  "<Else": branch("Settings for when none of the branches before it is taken.", false, true),
};

/** The tree that Require and its sections form, and what it says of a request. */
import type { Decision, Origin, Request, Requirement } from "../../api/index.js";

export type Logic = "all" | "any";

interface Test {
  readonly isNegated: boolean;
  readonly test: Requirement;
  readonly coversMethod: ((method: string) => boolean) | undefined;
  readonly origin: Origin;
  readonly text: string;
}

interface Group {
  readonly isNegated: boolean;
  readonly logic: Logic;
  readonly rules: readonly Rule[];
}

export type Rule = Test | Group;

/** A group takes the first of these that one of its rules gives. "needsUser" wins where a user could change that. */
const PRECEDENCE: Record<Logic, readonly Decision[]> = {
  all: ["denied", "needsUser", "granted", "neutral"],
  any: ["granted", "needsUser", "denied", "neutral"],
};

const EXPLANATIONS: Record<Decision, string> = {
  granted: "granted",
  denied: "denied",
  needsUser: "needs a user",
  neutral: "no objection",
};

/** A negated rule can refuse, but never admit. */
const negate = (decision: Decision): Decision => (decision === "granted" ? "denied" : "neutral");

function applies(rule: Rule, request: Request): boolean {
  if ("rules" in rule) return rule.rules.some((inner) => applies(inner, request));
  return rule.coversMethod?.(request.method) ?? true;
}

async function decideGroup({ logic, rules }: Group, request: Request): Promise<Decision> {
  const precedence = PRECEDENCE[logic];
  let result: Decision = "neutral";
  for (const rule of rules) {
    const decision = await decide(rule, request, logic);
    if (precedence.indexOf(decision) < precedence.indexOf(result)) result = decision;
    if (result === precedence[0]) break;
  }
  return result;
}

/** `outer` is the logic of the group around the rule. */
export async function decide(rule: Rule, request: Request, outer: Logic = "all"): Promise<Decision> {
  if (!applies(rule, request)) return outer === "all" ? "granted" : "neutral";
  const plain = await ("rules" in rule ? decideGroup(rule, request) : rule.test(request));
  const decision = rule.isNegated ? negate(plain) : plain;
  if ("test" in rule && request.exchange.steps) request.explain(rule.origin, `${rule.text}: ${EXPLANATIONS[decision]}`);
  return decision;
}

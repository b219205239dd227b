import { createHash } from "node:crypto";
import type { Classifier, Groups, PathText, Pattern, Request } from "../../api/index.js";
import type { Assignments } from "./assignments.js";
import { ABSENT, type Attribute } from "./attribute.js";

interface Rule {
  readonly pattern: Pattern;
  readonly assignments: Assignments;
}

function match({ pattern, assignments }: Rule, value: string): Groups | undefined {
  if (assignments.needsGroups) return pattern.exec(value)?.groups;
  return pattern.test(value) ? [] : undefined;
}

function classifierOf(rules: readonly Rule[]): Classifier {
  const questions = JSON.stringify(rules.map(({ pattern, assignments }) => [pattern.id, assignments.needsGroups]));
  return {
    id: `SetEnvIf ${createHash("sha256").update(questions).digest("base64url")}`,
    apply(value) {
      if (value === undefined) return ABSENT;
      const matches = rules.flatMap((rule, index) => {
        const groups = match(rule, value);
        return groups ? [[index, groups.map((group) => group ?? "")]] : [];
      });
      return JSON.stringify(matches);
    },
  };
}

/** Consecutive rules on one attribute. They share a classifier, so a cache hit costs one lookup for them all. */
export class Batch {
  private classifier: Classifier | undefined;

  constructor(
    private readonly attribute: Attribute,
    private readonly rules: readonly Rule[],
  ) {}

  /** Undefined if the other is about another attribute. */
  joinedWith(next: Batch): Batch | undefined {
    if (next.attribute.key !== this.attribute.key) return undefined;
    return new Batch(this.attribute, [...this.rules, ...next.rules]);
  }

  apply(request: Request): void {
    const path = this.attribute.pathText?.(request);
    if (path) return this.applyToPath(request, path);
    this.classifier ??= classifierOf(this.rules);
    const matches: [number, string[]][] = JSON.parse(this.attribute.classify(request, this.classifier));
    for (const [index, groups] of matches) this.rules[index]?.assignments.apply(request, groups);
  }

  private applyToPath(request: Request, path: PathText): void {
    for (const { pattern, assignments } of this.rules) {
      if (!path.matches(pattern)) continue;
      const groups = assignments.needsGroups ? pattern.exec(path.toString())?.groups : undefined;
      assignments.apply(request, groups?.map((group) => group ?? "") ?? []);
    }
  }
}

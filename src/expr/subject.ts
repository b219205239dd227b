import type { Pattern } from "../config/pattern/index.js";
import type { Input } from "../plan/inputs.js";
import type { PathText } from "../request/path-text.js";
import type { Classifier } from "../request/recorder.js";
import type { Request } from "../request/request.js";

export type Groups = readonly (string | undefined)[];

/** A value of a request. What it lacks reads as empty. */
export interface Subject {
  read(request: Request): string;
  /** Present if the value is a raw input: the plan then depends on the verdict, and not on the value. */
  classify?(request: Request, classifier: Classifier): string;
  /** Present if the value may hold the path: the plan then depends on the answers to tests, and not on the path. */
  pathText?(request: Request): PathText;
  /** The request header that it is, for Vary. */
  readonly header?: string;
}

export const headerSubject = (name: string): Subject => ({
  header: name,
  read: (request) => request.headersIn.get(name) ?? "",
  classify: (request, classifier) => request.headersIn.classify(name, classifier),
});

export const inputSubject = (input: Input): Subject => ({
  read: (request) => request.inputs.read(input) ?? "",
  classify: (request, classifier) => request.inputs.classify(input, classifier),
});

export const pathSubject = (pathText: (request: Request) => PathText): Subject => ({
  read: (request) => pathText(request).toString(),
  pathText,
});

/** A yes-or-no question about a subject. `id` must be equal only for the same question. */
export function subjectTest(
  subject: Subject,
  id: string,
  holds: (value: string) => boolean,
): (request: Request) => boolean {
  const classifier: Classifier = { id, apply: (value = "") => (holds(value) ? "yes" : "no") };
  return (request) =>
    subject.classify ? subject.classify(request, classifier) === "yes" : holds(subject.read(request));
}

/** Matches a subject. Without `needsGroups` a match has none, and all the values that match share one plan. */
export function subjectMatcher(
  subject: Subject,
  pattern: Pattern,
  needsGroups: boolean,
): (request: Request) => Groups | undefined {
  const { pathText } = subject;
  if (pathText) {
    return (request) => {
      if (!pathText(request).matches(pattern)) return undefined;
      return needsGroups ? pattern.exec(subject.read(request))?.groups : [];
    };
  }
  if (!needsGroups) {
    const matches = subjectTest(subject, `test ${pattern.id}`, (value) => pattern.test(value));
    return (request) => (matches(request) ? [] : undefined);
  }
  const classifier: Classifier = {
    id: `groups ${pattern.id}`,
    apply: (value = "") => JSON.stringify(pattern.exec(value)?.groups ?? null),
  };
  return (request) => {
    if (!subject.classify) return pattern.exec(subject.read(request))?.groups;
    const groups: (string | null)[] | null = JSON.parse(subject.classify(request, classifier));
    return groups?.map((group) => group ?? undefined);
  };
}

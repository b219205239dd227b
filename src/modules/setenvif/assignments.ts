import { type Arguments, type Groups, type Request, substitute } from "../../api/index.js";

/** What a rule does when it matches. */
export interface Assignments {
  readonly needsGroups: boolean;
  apply(request: Request, groups: Groups): void;
}

/** Undefined unsets. As in httpd, an empty value is 1, and one that starts with "!" unsets too. */
function parse(word: string): [name: string, value: string | undefined] {
  const [name = "", ...rest] = word.split("=");
  const value = rest.join("=").replace(/^=+/, "");
  if (value !== "") return [name, value.startsWith("!") ? undefined : value];
  return name.startsWith("!") ? [name.slice(1), undefined] : [name, "1"];
}

/** `expands` says whether $0 to $9 in the values stand for groups. */
export function readAssignments(args: Arguments, expands: boolean): Assignments {
  const { origin } = args;
  const variables = args.oneOrMore().map(parse);
  return {
    needsGroups: expands && variables.some(([, value]) => /\$\d/.test(value ?? "")),
    apply(request, groups) {
      for (const [name, value] of variables) {
        if (value === undefined) request.env.unset(name);
        else request.env.set(name, expands ? substitute(value, groups) : value);
        request.explain(origin, `${value === undefined ? "unsets" : "sets"} ${name}`);
      }
    },
  };
}

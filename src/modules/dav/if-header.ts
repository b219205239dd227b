/** The syntax of the If header (RFC 4918 §10.4.2). */
import { fail } from "./failure.js";

export interface Condition {
  readonly isNegated: boolean;
  /** It has one of the two. */
  readonly token: string | undefined;
  readonly etag: string | undefined;
}

export interface ConditionList {
  /** The URL that it is about, if not the request's own. */
  readonly tag: string | undefined;
  readonly conditions: Condition[];
}

const PART = /[ \t]*(?:<([^<>]*)>|\[[ \t]*((?:W\/)?"[^"]*"|[^[\]"]*)[ \t]*\]|(\(|\)|not))/giy;

export function parseIf(header = ""): ConditionList[] {
  const malformed = (): never => fail(400, "the If header is malformed");
  const lists: ConditionList[] = [];
  let tag: string | undefined;
  let open: ConditionList | undefined;
  let isNegated = false;
  let length = 0;
  let isComplete = true;
  for (const [text, url, etag, mark] of header.matchAll(PART)) {
    length += text.length;
    isComplete = mark === ")";
    if (!open) {
      if (mark === "(") open = { tag, conditions: [] };
      else tag = url ?? malformed();
    } else if (mark === undefined) {
      open.conditions.push({ isNegated, token: url, etag });
      isNegated = false;
    } else if (mark === "(" || isNegated) malformed();
    else if (mark !== ")") isNegated = true;
    else {
      lists.push(open.conditions.length > 0 ? open : malformed());
      open = undefined;
    }
  }
  return isComplete && length === header.length ? lists : malformed();
}

/** RFC 4918 §10.4.1: a token counts as submitted wherever it stands. */
export const tokensIn = (lists: readonly ConditionList[]): Set<string> =>
  new Set(lists.flatMap(({ conditions }) => conditions.flatMap(({ token }) => token ?? [])));

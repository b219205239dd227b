/** Puts a rule's substitution in the place of the URL. */
import { PathText, Refusal } from "../../api/index.js";
import type { Rule } from "./rule.js";
import type { Run } from "./run.js";
import { expandParts, type Template } from "./template.js";
import { isAbsolute, ownPath, qualify, takesNoQuery } from "./urls.js";

const SPACE_OR_CONTROL = /[^!-~\x80-\xff]/;

/** Refuses a result whose query would begin at a question mark that the client supplied, as %3F. */
export async function expandSubstitution(rule: Rule, template: Template, run: Run): Promise<PathText> {
  const last = rule.flags.proxies ? template.at(-1)?.pathText?.(run) : undefined;
  const texts = await expandParts(last ? template.slice(0, -1) : template, run);
  const whole = last?.prefixed(texts.join(""));
  // The rest of a plain path changes nothing about an upstream's URL that has no query.
  if (whole && isAbsolute(whole.parts[0]) && !whole.parts[0].includes("?")) return whole;
  if (last) texts.push(last.toString());
  const hasMark = (text: string): boolean => text.includes("?");
  const part =
    template[rule.splitsAtLastMark && !rule.hasNoQuery ? texts.findLastIndex(hasMark) : texts.findIndex(hasMark)];
  if (part && part.literal === undefined && !rule.flags.allowsExpandedMark) {
    run.request.log("error", "rewrite", "AH10508: Unsafe URL with %3f URL rewritten without UnsafeAllow3F");
    throw new Refusal(403);
  }
  return new PathText(texts.join(""));
}

const tidy = (query: string | undefined): string | undefined => (query ? query.replace(/&$/, "") : undefined);

function replaceQuery(run: Run, query: string | undefined): void {
  run.request.query = tidy(query);
  run.hasUnsafeQuery = SPACE_OR_CONTROL.test(query ?? "");
}

function prependQuery(run: Run, query: string): void {
  const earlier = run.request.lazyQuery;
  run.request.lazyQuery = () => tidy(query === "" ? earlier() : `${query}&${earlier() ?? ""}`);
  run.hasUnsafeQuery ||= SPACE_OR_CONTROL.test(query);
}

/** Moves the target's query to the request, and returns the rest. */
function takeQuery(rule: Rule, run: Run, target: string): string {
  const hasNone = rule.hasNoQuery || takesNoQuery(target);
  if (hasNone || rule.flags.discardsQuery) replaceQuery(run, undefined);
  const mark = rule.splitsAtLastMark ? target.lastIndexOf("?") : target.indexOf("?");
  if (hasNone || mark < 0) return target;
  (rule.flags.appendsQuery ? prependQuery : replaceQuery)(run, target.slice(mark + 1));
  return target.slice(0, mark);
}

function withPrefix(rule: Rule, { directory, request }: Run, target: string): string {
  if (target.startsWith("/") || isAbsolute(target)) return target;
  if (directory !== undefined) return request.filename?.startsWith("proxy:") ? target : directory + target;
  return rule.flags.proxies || rule.flags.redirects ? target : `/${target}`;
}

/** Returns whether the result is local. */
export function substitute(rule: Rule, run: Run, expanded: PathText): boolean {
  const { request } = run;
  // Only a rule with [P] leaves a rest.
  const [start, rest] = expanded.split();
  const target = takeQuery(rule, run, withPrefix(rule, run, start));
  if (run.directory !== undefined && rule.flags.discardsPathInfo) request.pathInfo = "";
  if (rule.flags.proxies) {
    request.filenameText = rest.prefixed(`proxy:${qualify(request, target)}`);
    return false;
  }
  const reduced = rule.flags.redirects ? undefined : ownPath(request, target);
  if (reduced === undefined && (rule.flags.redirects || isAbsolute(target))) {
    request.filename = qualify(request, target);
    request.status = rule.flags.status;
    return false;
  }
  run.wasReduced ||= reduced !== undefined;
  const path = reduced ?? target;
  request.filename = rule.flags.keepsLeadingSlashes ? path : path.replace(/^\/+/, "/");
  return true;
}

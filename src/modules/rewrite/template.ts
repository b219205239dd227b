/** Text with $N, %N, %{VARIABLE} and ${map:key|default} in it. */
import { ConfigError, type LazyText, type MaybePromise, type PathText, type Subject } from "../../api/index.js";
import { andThen, type Run } from "./run.js";
import { findLookAhead, findSubject } from "./variables.js";

interface Part {
  /** Present for text that was written out. */
  readonly literal?: string;
  readonly subject?: Subject;
  readonly usesConditionGroups?: boolean;
  expand(run: Run): MaybePromise<string>;
  /** The same text, where it can be had without reading the path. */
  pathText?(run: Run): PathText | undefined;
}

export type Template = readonly Part[];

type Escape = (group: string) => string;

const NO_PARTS: Template = [];
const MAX_BRACE_DEPTH = 200;

const literalPart = (literal: string): Part => ({ literal, expand: () => literal });

/** The position of a character that stands outside any inner braces, or -1. */
function findUnnested(text: string, wanted: string, from = 0): number {
  let depth = 0;
  for (let at = from; at < text.length; at++) {
    if (depth === 0 && text[at] === wanted) return at;
    if (text[at] === "{") depth++;
    else if (text[at] === "}") depth--;
    if (depth > MAX_BRACE_DEPTH) throw new ConfigError(`braces are nested more than ${MAX_BRACE_DEPTH} deep`);
  }
  return -1;
}

function variablePart(name: string): Part {
  const lookAhead = findLookAhead(name);
  if (lookAhead) return { expand: lookAhead };
  const subject = findSubject(name);
  if (!subject) return literalPart("");
  return { subject, expand: (run) => subject.read(run.request), pathText: (run) => subject.pathText?.(run.request) };
}

function mapPart(inner: string, escapeGroup: Escape | undefined): Part | undefined {
  const colon = findUnnested(inner, ":");
  if (colon < 0) return undefined;
  const name = inner.slice(0, colon);
  const bar = findUnnested(inner, "|", colon);
  const key = compileTemplate(inner.slice(colon + 1, bar < 0 ? undefined : bar), escapeGroup);
  const fallback = compileTemplate(bar < 0 ? "" : inner.slice(bar + 1), escapeGroup);
  return {
    usesConditionGroups: usesConditionGroups(key) || usesConditionGroups(fallback),
    expand(run) {
      const value = andThen(expand(key, run), (text) => run.maps.get(name)?.(text, run.request));
      return andThen(value, (found) => found ?? expand(fallback, run));
    },
  };
}

function ruleGroup(run: Run, number: number): string {
  run.ruleGroups ??= run.matched?.exec(run.subject.toString())?.groups;
  return run.ruleGroups?.[number] ?? "";
}

const FIRST_GROUP: Part = {
  expand: (run) => ruleGroup(run, 1),
  pathText: ({ subject, matched }) => matched && subject.firstGroup(matched),
};

function groupPart(sign: string, number: number, escapeGroup: Escape = (group) => group): Part {
  if (sign === "$") return { expand: (run) => escapeGroup(ruleGroup(run, number)) };
  return { usesConditionGroups: true, expand: (run) => escapeGroup(run.conditionGroups[number] ?? "") };
}

/** The first part of the text, and its length. */
function nextPart(text: string, escapeGroup: Escape | undefined): [Part, number] {
  const sign = text.charAt(0);
  if (text.startsWith("$1") && !escapeGroup) return [FIRST_GROUP, 2];
  if (/^[$%]\d/.test(text)) return [groupPart(sign, Number(text[1]), escapeGroup), 2];
  const end = /^[$%]\{/.test(text) ? findUnnested(text, "}", 2) : -1;
  if (end >= 0) {
    const inner = text.slice(2, end);
    const part = sign === "%" ? variablePart(inner) : mapPart(inner, escapeGroup);
    if (part) return [part, end + 1];
  }
  const plain = /^(?:\\.|.)(?:\\.|[^$%])*/s.exec(text)?.[0] ?? text;
  return [literalPart(plain.replace(/\\(.)/gs, "$1")), plain.length];
}

export function compileTemplate(source: string, escapeGroup?: Escape): Template {
  if (source === "") return NO_PARTS;
  const parts: Part[] = [];
  for (let rest = source; rest !== ""; ) {
    const [part, length] = nextPart(rest, escapeGroup);
    parts.push(part);
    rest = rest.slice(length);
  }
  return parts;
}

export const usesConditionGroups = (template: Template): boolean => template.some((part) => part.usesConditionGroups);

/** The text of each part, in order. */
export function expandParts(template: Template, run: Run, texts: string[] = []): MaybePromise<string[]> {
  for (let part = template[texts.length]; part; part = template[texts.length]) {
    const text = part.expand(run);
    if (text instanceof Promise) return text.then((value) => expandParts(template, run, [...texts, value]));
    texts.push(text);
  }
  return texts;
}

export const expand = (template: Template, run: Run): MaybePromise<string> =>
  andThen(expandParts(template, run), (texts) => texts.join(""));

/** Leaves request headers unread until the text is, so that a value which nobody uses does not split the cache. */
export async function expandLazily(template: Template, run: Run): Promise<LazyText> {
  const eager = template.map((part) => (part.subject?.header === undefined ? part : literalPart("")));
  const texts = await expandParts(eager, run);
  const headers = run.request.headersIn.copy();
  return () =>
    template.map(({ subject }, at) => (subject?.header ? (headers.get(subject.header) ?? "") : texts[at])).join("");
}

/** From a file's bytes to a tree of directives. Nothing here knows what a directive means. */

import { isSpace, lowerCase, trim } from "../http/bytes.js";
import { noteProgress } from "../system/heartbeat.js";
import type { Origin, Problems } from "./errors.js";
import { splitLines } from "./text.js";

export interface Node {
  /** A section's name starts with "<". */
  readonly name: string;
  /** Everything after the name, not yet split into words. */
  readonly text: string;
  readonly origin: Origin;
  readonly children?: readonly Node[];
  /** The lines of a <Macro>, which only become directives once its parameters are replaced. */
  readonly body?: readonly Line[];
  /** What is wrong with a section's opening line. As in httpd, that matters only if the line is not skipped. */
  readonly fault?: string;
}

/** As in httpd. */
export const MAX_LINE_MIB = 16;
export const LINE_TOO_LONG = `the line is longer than the limit of ${MAX_LINE_MIB} MiB`;
const MAX_SECTION_DEPTH = 128;

export type Line = readonly [number: number, content: string];

function logicalLines(text: string): Line[] {
  const logical: Line[] = [];
  const lines = splitLines(text);
  for (let index = 0; index < lines.length; index++) {
    const number = index + 1;
    let content = lines[index] ?? "";
    let start = "";
    // Only the last piece is looked at, since looking at the joined text would copy it for each line.
    while (content.endsWith("\\") && index + 1 < lines.length) {
      start += content.slice(0, -2);
      content = content.slice(-2, -1) + lines[++index];
    }
    content = trim(start + content);
    noteProgress();
    if (content !== "" && !content.startsWith("#")) logical.push([number, content]);
  }
  return logical;
}

/** Takes the next word as httpd does: quotes group, and a backslash escapes only itself and the quote in use. */
export function nextWord(text: string): [word: string, rest: string] {
  const quote = text[0] === '"' || text[0] === "'" ? text[0] : undefined;
  let word = "";
  let from = quote ? 1 : 0;
  let at = from;
  for (; at < text.length && (quote ? text[at] !== quote : !isSpace(text.charCodeAt(at))); at++) {
    if (text[at] === "\\" && at + 1 < text.length && (text[at + 1] === "\\" || text[at + 1] === quote)) {
      word += text.slice(from, at);
      from = ++at;
    }
  }
  return [word + text.slice(from, at), trim(text.slice(at + 1))];
}

export function splitWords(text: string): string[] {
  const words: string[] = [];
  for (let rest = trim(text); rest !== ""; ) {
    const [word, after] = nextWord(rest);
    words.push(word);
    rest = after;
  }
  return words;
}

/** httpd lets these, and any section in them, run to the end of the file, and real files rely on it. */
const MAY_STAY_OPEN = /^<If(?:Module|Define|Version|File|Directive|Section)$/i;

/** Takes lines up to the one that closes a macro, which may define others. Undefined if there is none. */
function takeMacroBody(lines: Iterator<Line>): Line[] | undefined {
  const body: Line[] = [];
  let depth = 1;
  for (let next = lines.next(); !next.done; next = lines.next()) {
    const [, content] = next.value;
    if (/^<Macro[ \t>]/i.test(content)) depth++;
    if (/^<\/Macro[ \t]*>/i.test(content) && --depth === 0) return body;
    body.push(next.value);
  }
  return undefined;
}

export const parseSyntax = (text: string, file: string, problems: Problems): Node[] =>
  parseLines(logicalLines(text), file, problems);

/** The lines of a macro, `isMacro`, may open and close sections for others (see split-sections.ts). */
export function parseLines(lines: readonly Line[], file: string, problems: Problems, isMacro = false): Node[] {
  const remaining = lines.values();
  const top: Node[] = [];
  const open: { node: Node; children: Node[] }[] = [];
  let usesMacro = false;
  for (const [line, content] of remaining) {
    const origin = { file, line };
    const innermost = open.at(-1);
    const siblings = innermost?.children ?? top;
    noteProgress();
    if (content.length > MAX_LINE_MIB << 20) problems.error(origin, LINE_TOO_LONG);
    else if (content.startsWith("</")) {
      const name = /^<\/([^ \t>]*)[ \t]*>/.exec(content)?.[1];
      const isInnermost = lowerCase(name ?? "") === lowerCase(innermost?.node.name.slice(1) ?? "");
      if (name && !isInnermost && ((isMacro && !innermost) || usesMacro)) {
        siblings.push({ name: `</${name}`, text: "", origin });
        continue;
      }
      if (name === undefined) problems.error(origin, `${content} lacks its closing ">"`);
      else if (!innermost) problems.error(origin, `</${name}> closes no section`);
      else if (!isInnermost) {
        const { name: expected, origin: opened } = innermost.node;
        problems.error(origin, `found </${name}> where ${expected}> of line ${opened.line} must be closed`);
      }
      open.pop();
    } else if (content.startsWith("<")) {
      if (open.length === MAX_SECTION_DEPTH) {
        problems.error(origin, `sections are nested more than ${MAX_SECTION_DEPTH} deep`);
        return [];
      }
      const name = /^<[^ \t>]*/.exec(content)?.[0] ?? "<";
      const end = content.lastIndexOf(">");
      const children: Node[] = [];
      const text = trim(content.slice(name.length, end < 0 ? undefined : end));
      const node = { name, text, origin, children, ...(end < 0 && { fault: `${name} lacks its closing ">"` }) };
      const body = lowerCase(name) === "<macro" ? takeMacroBody(remaining) : undefined;
      siblings.push(body ? { ...node, body } : node);
      if (!body) open.push({ node, children });
    } else {
      const [name, rest] = nextWord(content);
      usesMacro ||= /^use$/i.test(name);
      if (name !== "") siblings.push({ name: name.replace(/(?<=.)>$/, ""), text: rest, origin });
    }
  }
  return endSections(
    top,
    open.map(({ node }) => node),
    problems,
    isMacro,
  );
}

/** Each of `open`, the sections that were not closed, is the last node of the one before it. */
function endSections(top: Node[], open: readonly Node[], problems: Problems, isMacro: boolean): Node[] {
  let isAllowed = false;
  for (const node of open) {
    isAllowed ||= MAY_STAY_OPEN.test(node.name);
    if (isMacro && !isAllowed) top = top.slice(0, -1).concat({ ...node, children: undefined }, node.children ?? []);
    else problems[isAllowed ? "warn" : "error"](node.origin, `${node.name}> is never closed`);
  }
  return top;
}

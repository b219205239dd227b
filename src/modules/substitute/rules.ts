/** Reading a Substitute rule, and applying rules to one line. */
import { type Arguments, compilePattern, type Origin, type Pattern, substitute } from "../../api/index.js";

export interface Rule {
  readonly origin: Origin;
  readonly source: string;
  readonly pattern: Pattern;
  readonly replacement: string;
  readonly isLiteral: boolean;
  /** Whether later rules can match across the edges of what this one put in. */
  readonly flattens: boolean;
}

const quote = (text: string): string => text.replace(/[!-/:-@[-^`{-~]/g, "\\$&");

export function readRule(args: Arguments): Rule {
  const source = args.word();
  if (!/^s./is.test(source)) args.fail('the rule must start with "s" and a delimiter');
  const [from, replacement, ...rest] = source.slice(2).split(source.charAt(1));
  if (!from || replacement === undefined) return args.fail("the rule needs a pattern and a substitution");
  const written = rest.join(source.charAt(1));
  if (/[^infq]/i.test(written)) args.fail(`"${written}" holds a flag other than i, n, f and q`);
  const isLiteral = /n/i.test(written);
  const pattern = compilePattern(isLiteral ? quote(from) : from, { ignoreCase: /i/i.test(written), dotAll: false });
  return { origin: args.origin, source, pattern, replacement, isLiteral, flattens: !/q[^f]*$/i.test(written) };
}

export function checkLength(length: number, maxBytes: number): void {
  if (length > maxBytes) throw new Error(`AH01328: a line is over ${maxBytes} bytes; see SubstituteMaxLineLength`);
}

function applyRule(rule: Rule, text: string, maxBytes: number): string[] {
  const parts: string[] = [];
  let at = 0;
  let growth = 0;
  for (let match = rule.pattern.exec(text); match; ) {
    const replacement = rule.isLiteral ? rule.replacement : substitute(rule.replacement, match.groups);
    parts.push(text.slice(at, match.index), replacement);
    at = match.end;
    growth += replacement.length - (match.end - match.index);
    checkLength(at + growth, maxBytes);
    const from = match.end > match.index ? at : at + 1;
    match = at < text.length ? rule.pattern.exec(text, from) : undefined;
  }
  if (parts.length === 0) return [text];
  checkLength(text.length + growth, maxBytes);
  parts.push(text.slice(at));
  return rule.flattens ? [parts.join("")] : parts.filter(Boolean);
}

/** The line includes its line feed. */
export function applyRules(rules: readonly Rule[], line: string, maxBytes: number): string {
  let parts = [line];
  for (const rule of rules) {
    parts = parts.flatMap((part) => applyRule(rule, part, maxBytes));
    if (parts.length > 1) checkLength(parts.join("").length, maxBytes);
  }
  return parts.join("");
}

/** RewriteCond and RewriteRule split their arguments by rules of their own, which leave backslashes in place. */

import type { Arguments } from "../../api/index.js";
import { trim } from "../../http/bytes.js";

export interface Flag {
  readonly name: string;
  readonly value: string;
}

const WORD = /"([^"]*)"?|'([^']*)'?|((?:\\[ \t-\r]|[^ \t-\r])+)/g;

function splitFlags(args: Arguments, text: string): Flag[] {
  if (!text.startsWith("[") || !text.endsWith("]"))
    args.fail(`"${text}" is not a list of flags in brackets; a space in an argument needs quotes or a backslash`);
  return text
    .slice(1, -1)
    .split(",")
    .map((item) => {
      const [name = "", ...value] = trim(item).split("=");
      return { name, value: value.join("=") };
    });
}

/** httpd overlooks whatever follows the flags, and real files have comments there. */
export function readLine(args: Arguments): [first: string, second: string, flags: Flag[]] {
  const text = args.raw();
  const words = [...text.matchAll(WORD)].map((word) => word[1] ?? word[2] ?? word[3]);
  if (words.length === 1 && /^(["']).*\1$/s.test(text)) {
    args.warn(`${args.node.name}: the quotes make one argument, and as in httpd the second is then empty`);
    words.push("");
  }
  const [first, second, third] = words;
  if (first === undefined || second === undefined) args.fail("an argument is missing");
  return [first, second, third === undefined ? [] : splitFlags(args, third)];
}

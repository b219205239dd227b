interface WildcardOptions {
  /** Only a literal slash matches a slash. */
  pathname?: boolean;
  /** Only a literal period matches one that starts the subject or, with `pathname`, a segment. */
  period?: boolean;
  /** ASCII letters only, as in the C locale. */
  ignoreCase?: boolean;
  /** True by default. False leaves only * and ?, without backslash escapes, as in ap_strcmp_match. */
  classes?: boolean;
}

type Range = readonly [first: number, last: number];

/** A number is a literal byte. */
type Token = "*" | "?" | number | { readonly negated: boolean; readonly ranges: readonly Range[] };

const SLASH = 0x2f;
const PERIOD = 0x2e;

/** APR's apr_fnmatch_test: whether the text has an unescaped *, ? or […]. */
export function hasWildcard(text: string): boolean {
  let inBracket = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === "*" || char === "?" || (char === "]" && inBracket)) return true;
    if (char === "[") inBracket = true;
    else if (char === "\\") at++;
  }
  return false;
}

/** APR's apr_fnmatch. A match takes time proportional to pattern length × subject length at worst. */
export function compileWildcard(pattern: string, options: WildcardOptions = {}): (subject: string) => boolean {
  const { pathname = false, period = false, ignoreCase = false, classes = true } = options;
  const segments = tokenize(pattern, pathname, classes);
  return (subject) => {
    let start = 0;
    for (const tokens of segments) {
      if (start > subject.length) return false;
      const slash = pathname ? subject.indexOf("/", start) : -1;
      const end = slash < 0 ? subject.length : slash;
      if (period && subject.charCodeAt(start) === PERIOD && tokens[0] !== PERIOD) return false;
      if (!matchesSegment(tokens, subject, start, end, ignoreCase)) return false;
      start = end + 1;
    }
    return start > subject.length;
  };
}

/** One list of tokens for each path segment, or a single list without `pathname`. */
function tokenize(pattern: string, pathname: boolean, classes: boolean): Token[][] {
  let tokens: Token[] = [];
  const segments = [tokens];
  for (let at = 0; at < pattern.length; at++) {
    const char = pattern[at];
    const bracket = classes && char === "[" ? readBracket(pattern, at + 1, pathname) : undefined;
    if (bracket) {
      tokens.push(bracket.token);
      at = bracket.closeAt;
    } else if (char === "*" || char === "?") {
      tokens.push(char);
    } else {
      if (classes && char === "\\" && at + 1 < pattern.length) at++;
      const byte = pattern.charCodeAt(at);
      if (pathname && byte === SLASH) {
        tokens = [];
        segments.push(tokens);
      } else {
        tokens.push(byte);
      }
    }
  }
  return segments;
}

/** Undefined if the bracket does not close within its segment, which makes it a literal [. */
function readBracket(pattern: string, from: number, pathname: boolean): { token: Token; closeAt: number } | undefined {
  const negated = pattern[from] === "!" || pattern[from] === "^";
  const ranges: Range[] = [];
  let at = negated ? from + 1 : from;

  function readByte(): number | undefined {
    if (pattern[at] === "\\") at++;
    return at >= pattern.length || (pathname && pattern[at] === "/") ? undefined : pattern.charCodeAt(at++);
  }

  do {
    const first = readByte();
    let last = first;
    if (first !== undefined && pattern[at] === "-" && pattern[at + 1] !== "]") {
      at++;
      last = readByte();
    }
    if (first === undefined || last === undefined) return undefined;
    ranges.push([first, last]);
  } while (pattern[at] !== "]");
  return { token: { negated, ranges }, closeAt: at };
}

/** Only the latest * is ever retried: it can absorb whatever an earlier one could. */
function matchesSegment(tokens: Token[], subject: string, start: number, end: number, ignoreCase: boolean): boolean {
  let next = 0;
  let afterStar = -1;
  let starEnd = start;
  for (let at = start; at < end; ) {
    const token = tokens[next++];
    if (token === "*") {
      afterStar = next;
      starEnd = at;
    } else if (token !== undefined && matchesByte(token, subject.charCodeAt(at), ignoreCase)) {
      at++;
    } else if (afterStar < 0) {
      return false;
    } else {
      next = afterStar;
      at = ++starEnd;
    }
  }
  while (tokens[next] === "*") next++;
  return next === tokens.length;
}

function matchesByte(token: Exclude<Token, "*">, byte: number, ignoreCase: boolean): boolean {
  if (token === "?") return true;
  if (typeof token === "number") return token === byte || (ignoreCase && lower(token) === lower(byte));
  const listed = token.ranges.some(
    ([first, last]) =>
      (first <= byte && byte <= last) || (ignoreCase && lower(first) <= lower(byte) && lower(byte) <= lower(last)),
  );
  return listed !== token.negated;
}

function lower(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte;
}

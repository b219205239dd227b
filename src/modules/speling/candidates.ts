import { lowerCase } from "../../http/bytes.js";

/** From the likeliest to the least likely, as httpd ranks them. */
const MISTAKES = [
  "miscapitalized",
  "transposed characters",
  "character missing",
  "extra character",
  "mistyped character",
  "common basename",
] as const;

type Mistake = (typeof MISTAKES)[number];

export interface Candidate {
  readonly name: string;
  readonly mistake: Mistake;
}

export interface Leniency {
  readonly isCaseOnly: boolean;
  readonly matchesBasename: boolean;
}

function typoBetween(wanted: string, name: string): Mistake | undefined {
  let at = 0;
  while (at < wanted.length && wanted[at] === name[at]) at++;
  const [typed, real] = [wanted.slice(at), name.slice(at)];
  if (typed === real.slice(1)) return "character missing";
  if (typed.slice(1) === real) return "extra character";
  if (typed.slice(1) === real.slice(1)) return "mistyped character";
  return typed === real.charAt(1) + real.charAt(0) + real.slice(2) ? "transposed characters" : undefined;
}

function mistakeBetween(wanted: string, name: string, { isCaseOnly, matchesBasename }: Leniency): Mistake | undefined {
  if (wanted === name) return "miscapitalized";
  const typo = isCaseOnly ? undefined : typoBetween(wanted, name);
  return typo ?? (matchesBasename && wanted.split(".")[0] === name.split(".")[0] ? "common basename" : undefined);
}

/** The names that may have been meant, the likeliest first. */
export function findCandidates(wanted: string, names: readonly string[], leniency: Leniency): Candidate[] {
  const candidates = names.flatMap((name) => {
    const mistake = mistakeBetween(lowerCase(wanted), lowerCase(name), leniency);
    return mistake ? [{ name, mistake }] : [];
  });
  return candidates.sort((a, b) => MISTAKES.indexOf(a.mistake) - MISTAKES.indexOf(b.mistake));
}

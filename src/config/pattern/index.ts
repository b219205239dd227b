import { noteProgress } from "../../system/heartbeat.js";
import { ConfigError } from "../errors.js";
import { reportsDifferently } from "./analyse.js";
import { emit, type Translation } from "./emit.js";
import { parse } from "./parse.js";
import { asPlain, type PlainPattern } from "./plain.js";
import { Replay } from "./replay.js";
import { resolve } from "./resolve.js";
import { type Shape, shapeOf } from "./shape.js";
import { descendants, PatternFault, type Tree } from "./tree.js";

export interface PatternOptions {
  ignoreCase?: boolean;
  /** True by default, as in httpd. */
  dotAll?: boolean;
  /** True by default, as in httpd. */
  dollarEndOnly?: boolean;
  multiline?: boolean;
  extended?: boolean;
}

export interface Match {
  readonly index: number;
  readonly end: number;
  /** [0] is the whole match. Groups are numbered as PCRE numbers them, and undefined if unset. */
  readonly groups: readonly (string | undefined)[];
}

/** A PCRE pattern. Its source and its subjects are byte strings: one latin1 character for each byte. */
export interface Pattern {
  readonly source: string;
  /** Equal for equal source and options, in any thread. */
  readonly id: string;
  readonly groupCount: number;
  /** A name that several groups share gives the first of them. */
  readonly names: ReadonlyMap<string, number>;
  /** @internal */
  readonly shape: Shape;
  test(subject: string): boolean;
  exec(subject: string, from?: number): Match | undefined;
}

type PatternDefaults = Readonly<Required<Omit<PatternOptions, "multiline">>>;

const USUAL: PatternDefaults = { ignoreCase: false, dotAll: true, dollarEndOnly: true, extended: false };
/** As in httpd, RegexDefaultOptions holds for whatever is compiled after it. A thread serves one configuration. */
let defaults = USUAL;

export const patternDefaults = (): PatternDefaults => defaults;

export function setPatternDefaults(options = USUAL): void {
  defaults = options;
}

/** Throws a ConfigError if the pattern is malformed, or cannot be made to match as PCRE does. */
export function compilePattern(source: string, options: PatternOptions = {}): Pattern {
  const flags = {
    ignoreCase: options.ignoreCase || defaults.ignoreCase,
    dotAll: options.dotAll ?? defaults.dotAll,
    dollarEndOnly: options.dollarEndOnly ?? defaults.dollarEndOnly,
    multiline: options.multiline ?? false,
    extended: options.extended || defaults.extended,
  };
  const plain = flags.multiline || flags.extended ? undefined : asPlain(source, flags.ignoreCase);
  if (plain) return new DeferredPattern(source, flags, plain);
  try {
    return new TranslatedPattern(source, flags);
  } catch (error) {
    if (!(error instanceof PatternFault)) throw error;
    throw new ConfigError(`cannot compile the pattern "${source}": ${error.message} (at offset ${error.offset})`);
  }
}

/** httpd's ap_pregsub: $0 to $9 stand for groups, and a backslash makes the next character literal. */
export function substitute(template: string, groups: readonly (string | undefined)[]): string {
  return template.replace(/\$\d|\\./gs, (token) =>
    token.startsWith("$") ? (groups[Number(token.charAt(1))] ?? "") : token.charAt(1),
  );
}

const parseWith = (source: string, flags: Required<PatternOptions>): Tree =>
  parse(source, { ...flags, extendedMore: false, noAutoCapture: false, ungreedy: false });

const idOf = (source: string, flags: Required<PatternOptions>): string =>
  `${Object.values(flags).map(Number).join("")}/${source}`;

const NO_NAMES: ReadonlyMap<string, number> = new Map();

/** A plain pattern, which is translated when a subject first may match it. */
class DeferredPattern implements Pattern {
  readonly groupCount: number;
  readonly names = NO_NAMES;
  readonly #flags: Required<PatternOptions>;
  readonly #plain: PlainPattern;
  #translated: Pattern | undefined;

  constructor(
    readonly source: string,
    flags: Required<PatternOptions>,
    plain: PlainPattern,
  ) {
    this.groupCount = plain.groupCount;
    this.#flags = flags;
    this.#plain = plain;
  }

  get id(): string {
    return this.#translated?.id ?? idOf(this.source, this.#flags);
  }

  get shape(): Shape {
    return this.#translate().shape;
  }

  test(subject: string): boolean {
    return this.#translationFor(subject)?.test(subject) ?? false;
  }

  exec(subject: string, from?: number): Match | undefined {
    return this.#translationFor(subject)?.exec(subject, from);
  }

  #translationFor(subject: string): Pattern | undefined {
    return this.#translated ?? (this.#plain.mayMatch(subject) ? this.#translate() : undefined);
  }

  #translate(): Pattern {
    this.#translated ??= new TranslatedPattern(this.source, this.#flags);
    return this.#translated;
  }
}

class TranslatedPattern implements Pattern {
  readonly id: string;
  readonly groupCount: number;
  readonly names: ReadonlyMap<string, number>;
  readonly #translation: Translation;
  readonly #regExp: RegExp;
  readonly #replay: Replay | undefined;
  readonly #flags: Required<PatternOptions>;
  #shape: Shape | undefined;

  constructor(
    readonly source: string,
    flags: Required<PatternOptions>,
  ) {
    noteProgress();
    const tree = parseWith(source, flags);
    this.#flags = flags;
    const root = resolve(tree);
    this.id = idOf(source, flags);
    this.groupCount = tree.groupCount;
    this.names = new Map([...tree.names].map(([name, [first = 0]]) => [name, first]));
    this.#translation = emit(root);
    this.#regExp = compileRegExp(this.#translation.source);
    const needsReplay = this.#translation.foldsSubject || descendants(root).some(reportsDifferently);
    this.#replay = needsReplay ? new Replay(root) : undefined;
  }

  /** Worked out at first use, since most patterns never meet a path, and their trees are large. */
  get shape(): Shape {
    const { source, foldsSubject } = this.#translation;
    this.#shape ??= shapeOf(resolve(parseWith(this.source, this.#flags)), foldsSubject ? undefined : source);
    return this.#shape;
  }

  test(subject: string): boolean {
    this.#regExp.lastIndex = 0;
    return this.#regExp.test(this.#fold(subject));
  }

  exec(subject: string, from = 0): Match | undefined {
    const folded = this.#fold(subject);
    this.#regExp.lastIndex = from;
    const found = this.#regExp.exec(folded);
    if (!found) return undefined;
    const groups = new Array<string | undefined>(this.groupCount + 1).fill(undefined);
    if (this.#replay) {
      const positions = this.#replay.positions(folded, found.index);
      for (let number = 0; number < groups.length; number++) {
        const start = positions[2 * number];
        if (start !== undefined) groups[number] = subject.slice(start, positions[2 * number + 1]);
      }
      const [index = 0, end = 0] = positions;
      return { index, end, groups };
    }
    groups[0] = found[0];
    this.#translation.numbers.forEach((number, place) => {
      if (number !== undefined) groups[number] ??= found[place + 1];
    });
    return { index: found.index, end: found.index + found[0].length, groups };
  }

  #fold(subject: string): string {
    return this.#translation.foldsSubject ? subject.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : subject;
  }
}

function compileRegExp(source: string): RegExp {
  try {
    const regExp = new RegExp(source, "g");
    // V8 compiles at first use. A pattern too large for it must fail now, not in a request.
    regExp.test("");
    return regExp;
  } catch (error) {
    if (error instanceof SyntaxError) throw new PatternFault("the pattern is too large", 0);
    throw error;
  }
}

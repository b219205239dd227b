import { alwaysSet, canBeEmpty, capturesIn, mayIterateEmpty, triesEmptyLast, width } from "./analyse.js";
import { bothCases, LETTER } from "./byte-set.js";
import { emitSet } from "./emit-set.js";
import {
  branches,
  type Capture,
  descendants,
  type Look,
  type Node,
  PatternFault,
  type Reference,
  type Repeat,
} from "./tree.js";

/** RegExp source, to be used without the flags i, m and u. */
export interface Translation {
  readonly source: string;
  /** PCRE's number for each of RegExp's groups in turn; undefined for one that only serves the translation. */
  readonly numbers: readonly (number | undefined)[];
  /** Subjects must be put in lower case, which is how back-references come to ignore case. */
  readonly foldsSubject: boolean;
}

interface Context {
  /** Groups that are certainly set here, by the current iteration of every loop around this place. */
  readonly set: readonly number[];
  /** Only the first way to match counts here, so the order in which ways are tried decides the outcome. */
  readonly committed: boolean;
}

/** Translates a resolved tree, so that RegExp finds a match exactly where PCRE does. */
export function emit(root: Node): Translation {
  const emitter = new Emitter(descendants(root));
  const source = emitter.node(root, { set: [], committed: false });
  return { source, numbers: emitter.numbers, foldsSubject: emitter.foldsSubject };
}

class Emitter {
  readonly numbers: (number | undefined)[] = [];
  foldsSubject = false;
  private readonly closed: { readonly capture: Capture; readonly index: number }[] = [];
  private readonly hasReferences: boolean;
  private readonly inLoop = new Set<number | string>();
  private readonly inEmptyLoop = new Set<number | string>();

  constructor(private readonly all: readonly Node[]) {
    this.hasReferences = all.some((node) => "group" in node);
    if (!this.hasReferences) return;
    for (const node of all) {
      if (node.kind !== "repeat" || node.max <= 1) continue;
      for (const number of capturesIn(node)) this.inLoop.add(number);
      if (mayIterateEmpty(node)) for (const number of capturesIn(node)) this.inEmptyLoop.add(number);
    }
  }

  node(node: Node, context: Context): string {
    switch (node.kind) {
      case "bytes":
        return emitSet(node.set);
      case "anchor":
        return node.source;
      case "keep":
        return "";
      case "sequence":
        return this.sequence(node.items, context);
      case "choice":
        return node.items.map((item) => this.node(item, context)).join("|");
      case "capture": {
        const index = this.numbers.push(node.number);
        const body = this.node(node.body, context);
        this.closed.push({ capture: node, index });
        return `(${body})`;
      }
      case "atomic":
        return this.atomic(node.body, context);
      case "look":
        return this.look(node, context);
      case "repeat":
        return this.repeat(node, context);
      default:
        return this.reference(node, context);
    }
  }

  private sequence(items: readonly Node[], outer: Context): string {
    let context = outer;
    let source = "";
    for (const item of items) {
      const part = this.node(item, context);
      source += item.kind === "choice" ? `(?:${part})` : part;
      if (this.hasReferences) context = { ...context, set: [...context.set, ...alwaysSet(item)] };
    }
    return source;
  }

  /** A lookahead is never re-entered, so capturing in one and consuming the capture is atomic. */
  private atomic(body: Node, context: Context): string {
    const index = this.numbers.push(undefined);
    return `(?=(${this.node(body, { ...context, committed: true })}))(?:\\${index})`;
  }

  private repeat(node: Repeat, context: Context): string {
    if (context.committed && mayIterateEmpty(node) && !triesEmptyLast(node.body)) {
      throw new PatternFault("in an atomic group, a loop that prefers to match nothing is not supported", node.offset);
    }
    const body = this.node(node.body, context);
    // Unlike RegExp's ?, an alternation accepts an empty match, so that (.*)? sets its group.
    if (node.min === 0 && node.max === 1 && canBeEmpty(node.body)) return node.lazy ? `(?:|${body})` : `(?:${body}|)`;
    const operand = node.body.kind === "bytes" || node.body.kind === "capture" ? body : `(?:${body})`;
    return operand + quantifier(node) + (node.lazy ? "?" : "");
  }

  private look(node: Look, outer: Context): string {
    const inner = descendants(node.body);
    if (inner.some(({ kind }) => kind === "keep")) throw new PatternFault("\\K is in a lookaround", node.offset);
    const captures = inner.some(({ kind }) => kind === "capture");
    const context = { ...outer, committed: captures && this.hasReferences };
    const sign = node.negated ? "!" : "=";
    if (!node.behind) return `(?${sign}${this.node(node.body, context)})`;

    const directionMatters = captures || inner.some(({ kind }) => kind === "atomic");
    const parts = branches(node.body).map((branch) => {
      const { min, max } = width(branch);
      if (min !== max) throw new PatternFault("a lookbehind is not of fixed length", node.offset);
      const source = this.node(branch, context);
      // RegExp matches a lookbehind from right to left. PCRE steps back and matches forwards.
      return directionMatters ? `(?=${source})[^]{${min}}` : source;
    });
    return `(?<${sign}${parts.join("|")})`;
  }

  private reference(node: Reference, context: Context): string {
    const refuse = (what: string) => new PatternFault(`a reference to ${what} is not supported`, node.offset);
    const copies = this.closed.filter(({ capture }) => capture.number === node.group);
    if (copies.length === 0) throw refuse("a group that ends later");
    const certain = context.set.some((number) => number === node.group);
    if (this.inEmptyLoop.has(node.group)) throw refuse("a group in a loop that can match nothing");
    if (!certain && this.inLoop.has(node.group)) throw refuse("a group that a loop may skip");
    if (!certain && copies.some(({ capture }) => canBeEmpty(capture)))
      throw refuse("a group that may be unset or empty");

    // A branch reset makes several copies of a group. One at most is set, and the others match nothing.
    const text = `(?:${copies.map(({ index }) => `\\${index}`).join("")})`;
    // To RegExp an unset group is empty, and only an empty one matches at the end of the subject.
    const isSet = certain ? "" : `(?=[^]*$(?!${text}))`;
    if (node.kind === "isSet") return isSet;
    if (node.ignoreCase && copies.some(({ capture }) => mayHoldLetters(capture))) this.foldSubject(node);
    return text + isSet;
  }

  private foldSubject({ offset }: Reference): void {
    if (this.all.some(tellsCase)) {
      throw new PatternFault("a back-reference can ignore case only if the whole pattern does", offset);
    }
    this.foldsSubject = true;
  }
}

function mayHoldLetters(capture: Capture): boolean {
  return descendants(capture).some((node) =>
    node.kind === "bytes" ? (node.set & LETTER) !== 0n : node.kind === "backReference",
  );
}

function tellsCase(node: Node): boolean {
  return node.kind === "bytes" ? bothCases(node.set) !== node.set : node.kind === "backReference" && !node.ignoreCase;
}

function quantifier({ min, max }: Repeat): string {
  if (max === Infinity) return ["*", "+"][min] ?? `{${min},}`;
  if (min === max) return `{${min}}`;
  return min === 0 && max === 1 ? "?" : `{${min},${max}}`;
}

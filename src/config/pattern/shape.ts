/** What can be said of a pattern without running it, so that the paths which it treats alike can share a plan. */
import { type ByteSet, NOT_NEWLINE } from "./byte-set.js";
import type { Node } from "./tree.js";

export interface Shape {
  /** Every subject that matches starts with this. */
  readonly start: string;
  /** The pattern as a RegExp, if that is sure to take linear time on a subject without newlines. */
  readonly linearSource: string | undefined;
  /** Present if $1 is always the subject from this offset on, which lies within `start`. */
  readonly restOffset: number | undefined;
}

type Step =
  { readonly kind: "bytes" | "loop"; readonly set: ByteSet } | { readonly kind: "anchor"; readonly source: string };

/** One way through a pattern's alternatives. */
type Way = readonly Step[];

const MAX_WAYS = 64;
const MAX_SOURCE_LENGTH = 1000;

const isAnchor = (step: Step | Node | undefined, source: string): boolean =>
  step?.kind === "anchor" && step.source === source;

const takesAll = (set: ByteSet): boolean => (set & NOT_NEWLINE) === NOT_NEWLINE;

/** Undefined if there are too many, or if the node repeats more than single bytes or refers to a group. */
function waysOf(node: Node): Way[] | undefined {
  switch (node.kind) {
    case "bytes":
    case "anchor":
      return [[node]];
    case "capture":
      return waysOf(node.body);
    case "look": {
      const ways = waysOf(node.body);
      // Inside a loop's way it costs as much as an alternative for each of its own.
      return ways?.flat().some(({ kind }) => kind === "loop")
        ? undefined
        : ways?.map(() => [{ kind: "anchor", source: "" }]);
    }
    case "repeat": {
      const { min, max, body } = node;
      if (max === 1)
        return waysOf(min === 1 ? body : { kind: "choice", items: [body, { kind: "sequence", items: [] }] });
      if (body.kind !== "bytes" || min > MAX_WAYS) return undefined;
      const required = new Array<Step>(min).fill(body);
      if (min === max) return [required];
      // A loop with an upper bound may stop anywhere, which the empty anchor stands for.
      const stop: Way = max === Infinity ? [] : [{ kind: "anchor", source: "" }];
      return [[...required, { kind: "loop", set: body.set }, ...stop]];
    }
    case "choice":
    case "sequence": {
      let ways: Way[] = node.kind === "choice" ? [] : [[]];
      for (const item of node.items) {
        const more = waysOf(item);
        if (!more) return undefined;
        ways =
          node.kind === "choice" ? [...ways, ...more] : ways.flatMap((way) => more.map((next) => [...way, ...next]));
        if (ways.length > MAX_WAYS) return undefined;
      }
      return ways;
    }
    default:
      return undefined;
  }
}

/** A loop is linear if it is entered at one place only, or if entering it ends the search. */
function isLinear(way: Way): boolean {
  let isAtOnePlace = isAnchor(way[0], "^");
  for (const [at, step] of way.entries()) {
    if (step.kind !== "loop") continue;
    const next = way[at + 1];
    if (!next || (at === way.length - 2 && isAnchor(next, "$") && takesAll(step.set))) return true;
    if (!isAtOnePlace) return false;
    isAtOnePlace = next.kind === "bytes" && (next.set & step.set) === 0n;
  }
  return true;
}

const itemsOf = (node: Node): readonly Node[] => (node.kind === "sequence" ? node.items.flatMap(itemsOf) : [node]);

const withoutGroups = (items: readonly Node[]): Node[] =>
  items.flatMap((item) => (item.kind === "capture" ? withoutGroups(itemsOf(item.body)) : [item]));

/** The text that the first items spell out. */
function literalOf(items: readonly Node[]): string {
  let text = "";
  for (const item of items) {
    if (item.kind !== "bytes" || item.set === 0n || (item.set & (item.set - 1n)) !== 0n) break;
    text += String.fromCharCode(item.set.toString(2).length - 1);
  }
  return text;
}

const takesTheRest = (node: Node | undefined): boolean =>
  node?.kind === "repeat" &&
  node.max === Infinity &&
  !node.lazy &&
  node.body.kind === "bytes" &&
  takesAll(node.body.set);

/** `items` follow the pattern's "^". */
function restOffsetOf(items: readonly Node[]): number | undefined {
  const offset = literalOf(items).length;
  const [group, ...after] = items.slice(offset);
  if (group?.kind !== "capture" || group.number !== 1) return undefined;
  const isLast =
    after.length === 0 ? takesTheRest(itemsOf(group.body).at(-1)) : after.length === 1 && isAnchor(after[0], "$");
  return isLast ? offset : undefined;
}

/** `source` is the RegExp that does all of the matching, if one does. */
export function shapeOf(root: Node, source: string | undefined): Shape {
  const [first, ...items] = itemsOf(root);
  const isAnchored = isAnchor(first, "^");
  const isCheap = source !== undefined && source.length <= MAX_SOURCE_LENGTH && waysOf(root)?.every(isLinear);
  return {
    start: isAnchored ? literalOf(withoutGroups(items)) : "",
    linearSource: isCheap ? source : undefined,
    restOffset: isAnchored ? restOffsetOf(items) : undefined,
  };
}

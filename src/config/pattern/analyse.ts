import { children, descendants, type Node, type Repeat } from "./tree.js";

/** The fewest and the most bytes that a node consumes. */
export function width(node: Node): { readonly min: number; readonly max: number } {
  switch (node.kind) {
    case "bytes":
      return { min: 1, max: 1 };
    case "backReference":
      return { min: 0, max: Infinity };
    case "capture":
    case "atomic":
      return width(node.body);
    case "repeat": {
      const { min, max } = width(node.body);
      return { min: min * node.min, max: max === 0 || node.max === 0 ? 0 : max * node.max };
    }
    case "sequence":
      return node.items.map(width).reduce((a, b) => ({ min: a.min + b.min, max: a.max + b.max }), { min: 0, max: 0 });
    case "choice":
      return node.items.map(width).reduce((a, b) => ({ min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) }));
    default:
      return { min: 0, max: 0 };
  }
}

export function canBeEmpty(node: Node): boolean {
  return width(node).min === 0;
}

export function capturesIn(node: Node): number[] {
  return descendants(node).flatMap((inner) => (inner.kind === "capture" ? [inner.number] : []));
}

/** The groups that every match of the node sets. */
export function alwaysSet(node: Node): number[] {
  if ((node.kind === "repeat" && node.min === 0) || (node.kind === "look" && node.negated)) return [];
  const inner = children(node).map(alwaysSet);
  if (node.kind === "choice") return inner.reduce((a, b) => a.filter((number) => b.includes(number)));
  return node.kind === "capture" ? [node.number, ...inner.flat()] : inner.flat();
}

/** PCRE accepts an empty iteration and leaves the loop. RegExp rejects it and looks for a longer one. */
export function mayIterateEmpty(node: Repeat): boolean {
  return node.max > 1 && node.max > node.min && canBeEmpty(node.body);
}

/** Whether the node tries every longer match before an empty one. Both engines then end a loop at the same place. */
export function triesEmptyLast(node: Node): boolean {
  const { min, max } = width(node);
  if (min > 0 || max === 0 || node.kind === "atomic") return true;
  if (node.kind === "repeat" && node.lazy && node.max > node.min) return false;
  if (node.kind === "choice") {
    const firstEmpty = node.items.findIndex(canBeEmpty);
    if (node.items.slice(firstEmpty + 1).some((item) => width(item).max > 0)) return false;
  }
  return children(node).every(triesEmptyLast);
}

/** Whether RegExp, though it finds a match at the same index as PCRE, may report another extent or other groups. */
export function reportsDifferently(node: Node): boolean {
  if (node.kind === "keep") return true;
  if (node.kind !== "repeat" || node.max <= 1) return false;
  const captures = capturesIn(node.body);
  if (mayIterateEmpty(node) && (captures.length > 0 || !triesEmptyLast(node.body))) return true;
  // RegExp clears a loop's groups at each iteration. PCRE keeps them until they are set again.
  const refreshed = alwaysSet(node.body);
  return captures.some((number) => !refreshed.includes(number));
}

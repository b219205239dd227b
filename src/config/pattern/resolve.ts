import { type Capture, descendants, type Node, PatternFault, type Reference, type Tree } from "./tree.js";

// Calls multiply: ten groups that each call the next one twice make a thousand copies.
const MAX_NODES = 200_000;
const MAX_DEPTH = 1000;

/** Returns the tree with names replaced by numbers, and each call by a copy of the group it calls. */
export function resolve(tree: Tree): Node {
  const groups = new Map<number | string, Capture>();
  for (const node of descendants(tree.root)) {
    if (node.kind === "capture" && !groups.has(node.number)) groups.set(node.number, node);
  }
  let nodes = 0;

  function target({ kind, group, offset }: Reference): Capture {
    if (kind === "call" && group === 0) throw new PatternFault("recursion is not supported", offset);
    const [number = 0, ...others] = typeof group === "string" ? (tree.names.get(group) ?? []) : [group];
    const found = groups.get(number);
    if (!found) throw new PatternFault(`there is no group ${group}`, offset);
    if (kind !== "call" && others.length > 0) {
      throw new PatternFault("a reference to a name that several groups share is not supported", offset);
    }
    return found;
  }

  function copy(node: Node, calls: readonly Reference[], depth: number): Node {
    const call = calls[0];
    if (++nodes > MAX_NODES || depth > MAX_DEPTH) throw new PatternFault("the pattern is too large", call?.offset ?? 0);
    if (node.kind === "call") {
      if (calls.includes(node)) throw new PatternFault("recursion is not supported", node.offset);
      return copy(target(node).body, [...calls, node], depth + 1);
    }
    if ("group" in node) {
      if (call) throw new PatternFault("a call to a group that refers to a capture is not supported", call.offset);
      return { ...node, group: target(node).number };
    }
    if ("items" in node) return { ...node, items: node.items.map((item) => copy(item, calls, depth + 1)) };
    if (!("body" in node)) return node;
    const body = copy(node.body, calls, depth + 1);
    // PCRE forgets what a call captured when it returns.
    return call && node.kind === "capture" ? body : { ...node, body };
  }

  return copy(tree.root, [], 0);
}

import type { ByteSet } from "./byte-set.js";

/** A parsed pattern. Flags are already applied, so a node means the same wherever it stands. */
export type Node =
  | { readonly kind: "bytes"; readonly set: ByteSet }
  /** A test of the position alone, as RegExp source. */
  | { readonly kind: "anchor"; readonly source: string }
  | { readonly kind: "keep" }
  | { readonly kind: "sequence"; readonly items: readonly Node[] }
  | { readonly kind: "choice"; readonly items: readonly Node[] }
  | { readonly kind: "atomic"; readonly body: Node }
  | Capture
  | Look
  | Repeat
  | Reference;

export interface Capture {
  readonly kind: "capture";
  readonly number: number;
  readonly body: Node;
}

export interface Look {
  readonly kind: "look";
  readonly behind: boolean;
  readonly negated: boolean;
  readonly body: Node;
  readonly offset: number;
}

export interface Repeat {
  readonly kind: "repeat";
  readonly min: number;
  readonly max: number;
  readonly lazy: boolean;
  readonly body: Node;
  readonly offset: number;
}

/** A use of another group: its text again, a test of whether it is set, or its pattern again. */
export interface Reference {
  readonly kind: "backReference" | "isSet" | "call";
  readonly group: number | string;
  readonly ignoreCase: boolean;
  readonly offset: number;
}

export interface Tree {
  readonly root: Node;
  readonly groupCount: number;
  readonly names: ReadonlyMap<string, readonly number[]>;
}

/** Why a pattern is refused. `compilePattern` turns it into a ConfigError. */
export class PatternFault extends Error {
  constructor(
    cause: string,
    readonly offset: number,
  ) {
    super(cause);
  }
}

export const EMPTY: Node = { kind: "sequence", items: [] };
export const FAIL: Node = { kind: "anchor", source: "[]" };

export function bytes(set: ByteSet): Node {
  return { kind: "bytes", set };
}

export function anchor(source: string): Node {
  return { kind: "anchor", source };
}

export function sequence(...items: Node[]): Node {
  return join("sequence", items);
}

export function join(kind: "sequence" | "choice", items: readonly Node[]): Node {
  return items.length === 1 && items[0] ? items[0] : { kind, items };
}

export function children(node: Node): readonly Node[] {
  if ("items" in node) return node.items;
  return "body" in node ? [node.body] : [];
}

/** The node and all below it, in the order written. */
export function descendants(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  for (const child of children(node)) descendants(child, found);
  return found;
}

export function branches(node: Node): readonly Node[] {
  return node.kind === "choice" ? node.items : [node];
}

/** Virtual hosts as bytes in one buffer, which costs little to keep and to send. A worker unpacks those it is asked for. */
import { asBuffer } from "../http/bytes.js";
import type { Line, Node } from "./syntax.js";

/** A larger host would keep its first request waiting while it is compiled. */
const MAX_HOST_CHARACTERS = 32_768;

export interface PackedHosts {
  readonly bytes: Uint8Array;
  /** Where each host ends in `bytes`. */
  readonly ends: readonly number[];
}

export interface PackedNodes {
  /** A number stands for that host of `packedHosts`. */
  readonly nodes: readonly (Node | number)[];
  readonly packedHosts?: PackedHosts;
}

/** `file` is 0 where it is that of the section around it. */
type Row = [name: string, text: string, file: string | 0, line: number, children?: Row[], body?: readonly Line[]];

function toRow({ name, text, origin: { file, line }, children, body }: Node, outerFile?: string): Row {
  const row: Row = [name, text, file === outerFile ? 0 : file, line];
  if (children) row[4] = children.map((child) => toRow(child, file));
  if (body) row[5] = body;
  return row;
}

function fromRow([name, text, ownFile, line, rows, body]: Row, outerFile = ""): Node {
  const file = ownFile === 0 ? outerFile : ownFile;
  return { name, text, origin: { file, line }, children: rows?.map((row) => fromRow(row, file)), body };
}

export function packHosts(nodes: PackedNodes["nodes"], hosts: ReadonlySet<Node>): PackedNodes {
  const texts: string[] = [];
  const ends: number[] = [];
  const remaining = nodes.map((node) => {
    const text = typeof node === "object" && hosts.has(node) ? JSON.stringify(toRow(node)) : undefined;
    if (text === undefined || text.length > MAX_HOST_CHARACTERS) return node;
    ends.push((ends.at(-1) ?? 0) + Buffer.byteLength(text));
    return texts.push(text) - 1;
  });
  const bytes = Buffer.alloc(ends.at(-1) ?? 0);
  for (const [index, text] of texts.entries()) bytes.write(text, ends[index - 1] ?? 0);
  return { nodes: remaining, packedHosts: { bytes, ends } };
}

export function unpack({ packedHosts }: PackedNodes, node: Node | number): Node {
  if (typeof node === "object") return node;
  const { bytes, ends } = packedHosts as PackedHosts;
  return fromRow(JSON.parse(asBuffer(bytes).toString("utf8", ends[node - 1] ?? 0, ends[node])));
}

/** Every directive outside the sections, in the order written. */
export const allNodes = (packed: PackedNodes): Node[] => packed.nodes.map((node) => unpack(packed, node));

/** False only if no directive's arguments match. Packed hosts are searched as they are, with their files' names. */
export function mentions({ nodes, packedHosts }: PackedNodes, pattern: RegExp): boolean {
  const matches = (node: Node | number): boolean =>
    typeof node === "object" && (pattern.test(node.text) || (node.children?.some(matches) ?? false));
  const packed = packedHosts ? asBuffer(packedHosts.bytes).toString() : "";
  return (
    nodes.some(matches) || pattern.test(packed.replace(/\\(.)/g, (_, escaped) => (escaped === "t" ? "\t" : escaped)))
  );
}

/**
 * A macro may open a section that is closed after it, or close one that an earlier macro opened. Each such line is a
 * node without children until the macros have been expanded.
 */
import { lowerCase } from "../http/bytes.js";
import type { Problems } from "./errors.js";
import type { Node } from "./syntax.js";

const isSectionEdge = ({ name, children }: Node): boolean => !children && name.startsWith("<");

export function joinSections(nodes: Node[], problems: Problems): Node[] {
  if (!nodes.some(isSectionEdge)) return nodes;
  const top: Node[] = [];
  const open: (Node & { children: Node[] })[] = [];
  for (const node of nodes) {
    const siblings = open.at(-1)?.children ?? top;
    if (!isSectionEdge(node)) siblings.push(node);
    else if (!node.name.startsWith("</")) {
      const section = { ...node, children: [] };
      siblings.push(section);
      open.push(section);
    } else if (lowerCase(node.name.slice(2)) === lowerCase(open.at(-1)?.name.slice(1) ?? "")) open.pop();
    else problems.error(node.origin, `${node.name}> closes no section`);
  }
  for (const { name, origin } of open) problems.error(origin, `${name}> is never closed`);
  return top;
}

/** FNV-1a of a text's first `length` characters, going on from an earlier hash. For tables that can bear collisions. */
export function hashText(text: string, length = text.length, earlier = 0x811c9dc5): number {
  let hash = earlier;
  for (let at = 0; at < length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash ^ (hash >>> 16);
}

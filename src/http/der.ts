/** Walks DER (X.690), for the parts of a certificate that Node does not show. */

/** The content of the first element, and what follows it. §8.1.3. */
export function firstElement(bytes: Buffer): { content: Buffer; rest: Buffer } {
  const lead = bytes[1] ?? 0;
  const start = lead < 0x80 ? 2 : 2 + (lead & 0x7f);
  const end = start + (lead < 0x80 ? lead : bytes.subarray(2, start).reduce((sum, byte) => sum * 256 + byte, 0));
  return { content: bytes.subarray(start, end), rest: bytes.subarray(end) };
}

export const contentOf = (bytes: Buffer): Buffer => firstElement(bytes).content;

export interface Element {
  readonly tag: number;
  readonly content: Buffer;
}

export function elementsOf(bytes: Buffer): Element[] {
  const elements: Element[] = [];
  for (let rest = bytes; rest.length > 0; rest = firstElement(rest).rest)
    elements.push({ tag: rest[0] as number, content: contentOf(rest) });
  return elements;
}

/** An object identifier's content, as numbers between dots. §8.19. */
export function identifierOf(content: Buffer): string {
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const byte of content) {
    arc = (arc << 7n) | BigInt(byte & 0x7f);
    if (byte >= 0x80) continue;
    arcs.push(arc);
    arc = 0n;
  }
  const [first = 0n, ...others] = arcs;
  const top = first < 80n ? first / 40n : 2n;
  return [top, first - 40n * top, ...others].join(".");
}

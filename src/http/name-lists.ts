import { interned } from "./memo.js";

/** By their length. Peers send few different lists, and a known string need be neither made nor hashed again. */
const lists = new Array<string>(256).fill("");

/** The names of a head's fields. From `first` on, `spans` holds the start and end of each name and value. */
export function namesIn(text: string, spans: readonly number[], first: number): string[] {
  const names: string[] = [];
  for (let i = first; i < spans.length; i += 4) names.push(text.slice(spans[i], spans[i + 1]));
  return names;
}

/** The list is known to have the right length. */
function hasNames(text: string, spans: readonly number[], first: number, list: string): boolean {
  let place = 0;
  for (let i = first; i < spans.length; i += 4) {
    if (place > 0 && list.charCodeAt(place++) !== 44) return false;
    for (let at = spans[i] as number, end = spans[i + 1] as number; at < end; at++) {
      if (text.charCodeAt(at) !== list.charCodeAt(place++)) return false;
    }
  }
  return true;
}

/** The same names with commas between them. */
export function nameListIn(text: string, spans: readonly number[], first: number): string {
  let length = 0;
  for (let i = first; i < spans.length; i += 4) length += (spans[i + 1] as number) - (spans[i] as number) + 1;
  const slot = length % lists.length;
  const known = lists[slot] as string;
  if (known.length === length - 1 && hasNames(text, spans, first, known)) return known;
  lists[slot] = interned(namesIn(text, spans, first).join());
  return lists[slot];
}

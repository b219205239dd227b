/**
 * The names of a head's fields. Peers send few different lists of them, so each list is examined once, and a head is
 * then read by position.
 */
import { lowerCase } from "./bytes.js";
import { interned, memoized } from "./memo.js";

/** What a field means to HTTP/1 itself. */
export enum Meaning {
  None,
  Host,
  Connection,
  KeepAlive,
  Length,
  Codings,
  Expectation,
  /** Range, or an If-… field. */
  Condition,
}

const MEANINGS = new Map([
  ["host", Meaning.Host],
  ["connection", Meaning.Connection],
  ["keep-alive", Meaning.KeepAlive],
  ["content-length", Meaning.Length],
  ["transfer-encoding", Meaning.Codings],
  ["expect", Meaning.Expectation],
  ["range", Meaning.Condition],
]);

const meaningOf = (key: string): Meaning =>
  MEANINGS.get(key) ?? (key.startsWith("if-") ? Meaning.Condition : Meaning.None);

export interface FieldNames {
  /** As they were written, in order. */
  readonly names: readonly string[];
  /** The same in lower case. */
  readonly keys: readonly string[];
  readonly meanings: readonly Meaning[];
  /** `names`, with commas between them. */
  readonly list: string;
}

/** A longer list is not remembered. */
export const MAX_LIST_BYTES = 1024;

const examine = memoized((lines): FieldNames => {
  const names = lines === "" ? [] : lines.split("\n");
  const keys = names.map((name) => interned(lowerCase(name)));
  return { names, keys, meanings: keys.map(meaningOf), list: interned(names.join()) };
}, MAX_LIST_BYTES);

/** From `first` on, `spans` holds the start and end of each field's name and value. */
export function namesIn(text: string, spans: readonly number[], first: number): FieldNames {
  const names: string[] = [];
  for (let i = first; i < spans.length; i += 4) names.push(text.slice(spans[i], spans[i + 1]));
  return examine(names.join("\n"));
}

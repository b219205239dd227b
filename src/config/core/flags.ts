/** Directives such as Options and FileETag, whose keywords either replace what is inherited or, signed, adjust it. */
import { lowerCase } from "../../http/bytes.js";
import { didYouMean } from "../suggest.js";
import type { Words } from "../words.js";

export interface FlagChange {
  readonly keep: number;
  /** Once merged over the defaults, these are the flags in force. */
  readonly set: number;
}

export const exactly = (set: number): FlagChange => ({ keep: 0, set });

export const thenFlags = (first: FlagChange, second: FlagChange): FlagChange => ({
  keep: first.keep & second.keep,
  set: (first.set & second.keep) | second.set,
});

export const findFlag = (name: string, flags: Readonly<Record<string, number>>): number | undefined =>
  Object.entries(flags).find(([known]) => lowerCase(known) === lowerCase(name))?.[1];

/** `each` sees every keyword before it is applied. */
export function readFlags(
  args: Words,
  flags: Readonly<Record<string, number>>,
  each?: (word: string, bits: number) => void,
): FlagChange {
  let change: FlagChange = { keep: -1, set: 0 };
  for (const word of args.rest()) {
    const sign = /^[+-]/.exec(word)?.[0] ?? "";
    const name = word.slice(sign.length);
    const bits =
      findFlag(name, flags) ?? args.fail(`"${name}" is not understood${didYouMean(name, Object.keys(flags))}`);
    if (sign !== "" && /^.(all|none)$/i.test(word)) args.fail("All and None take no + or -");
    each?.(word, bits);
    if (bits === 0 || (sign === "" && change.keep !== 0)) change = exactly(0);
    change = thenFlags(change, sign === "-" ? { keep: ~bits, set: 0 } : { keep: -1, set: bits });
  }
  return change;
}

/** Tries a magic file's rules on the start of a file. */
import { MAX_STRING_BYTES, type NumberType, type Rule, withSign } from "./magic-file.js";

function numberAt(start: Buffer, offset: number, type: NumberType): bigint {
  const { bytes, isBigEndian } = type;
  if (bytes === 8) return start.readBigInt64LE(offset);
  const unsigned = BigInt(isBigEndian ? start.readUIntBE(offset, bytes) : start.readUIntLE(offset, bytes));
  return bytes === 4 ? BigInt.asIntN(32, unsigned) : unsigned;
}

/** As in httpd, a test needs room for the longest string, so none matches a very short file. */
const hasRoom = (start: Buffer, offset: number): boolean => offset >= 0 && offset + MAX_STRING_BYTES <= start.length;

function valueIn(start: Buffer, { offset: written, indirect, type, mask }: Rule): string | bigint | undefined {
  if (!hasRoom(start, written)) return undefined;
  const offset = indirect ? start.readUIntLE(written, indirect.bytes) + indirect.addend : written;
  if (!hasRoom(start, offset)) return undefined;
  if (type) return withSign(numberAt(start, offset, type), type) & mask;
  return start.toString("latin1", offset, offset + MAX_STRING_BYTES).replace("\n", "\0");
}

function holds({ relation, value: wanted }: Rule, value: string | bigint): boolean {
  const found = typeof value === "string" ? value.slice(0, String(wanted).length) : value;
  if (relation === "&" || relation === "^") {
    const hasBits = typeof found === "string" || (found & BigInt(wanted)) === wanted;
    return hasBits === (relation === "&");
  }
  if (relation === "<" || relation === ">") return relation === "<" ? found < wanted : found > wanted;
  return relation === "x" || (found === wanted) === (relation === "=");
}

/** A description is a printf format. What a file holds must stay one word of a header. */
function describe({ description, relation, value: wanted }: Rule, value: string | bigint): string {
  const shown = typeof value === "string" && relation === "=" ? wanted : value;
  return description.replace(/%[-#\d.]*l*([a-z%])/, (_, letter: string) => {
    if (letter === "%") return letter;
    if (typeof shown === "string") return /^[\w.+-]*/.exec(shown)?.[0] ?? "";
    return shown.toString({ x: 16, o: 8 }[letter]);
  });
}

/** The descriptions of the first rule that matches and of its continuations that do. Undefined if none does. */
export function matchRules(rules: readonly Rule[], start: Buffer): string | undefined {
  let text: string | undefined;
  let openLevel = 0;
  for (const rule of rules) {
    if (rule.level === 0 && text !== undefined) break;
    if (rule.level > openLevel) continue;
    const value = valueIn(start, rule);
    const isMatch = value !== undefined && holds(rule, value);
    if (isMatch) text = (text ?? "") + describe(rule, value);
    openLevel = rule.level + Number(isMatch);
  }
  return text;
}

export const ETagPart = { INode: 1, MTime: 2, Size: 4, Digest: 8 } as const;

interface Tagged {
  readonly inode: bigint;
  readonly size: number;
  readonly modifiedMicros: number;
}

const LOW_DIGITS = 7;
const LOW_RANGE = 16 ** LOW_DIGITS;

/** In halves, since V8 is slow to write any but a small integer in another base. */
function hex(number: number): string {
  if (number < LOW_RANGE) return number.toString(16);
  const high = Math.floor(number / LOW_RANGE);
  return high.toString(16) + ((number - high * LOW_RANGE) | 0).toString(16).padStart(LOW_DIGITS, "0");
}

/** The strong tag that httpd would give, so that clients' caches survive a migration. */
export function fileETag(parts: number, file: Tagged): string {
  let tag = parts & ETagPart.INode ? file.inode.toString(16) : "";
  if (parts & ETagPart.Size) tag += (tag && "-") + hex(file.size);
  if (parts & ETagPart.MTime) tag += (tag && "-") + hex(file.modifiedMicros);
  return `"${tag}"`;
}

/** RFC 9110 §8.8.2.2: a file written within the last second may be written again within the same one. */
export const strongFromMs = ({ modifiedMicros }: Tagged): number => modifiedMicros / 1000 + 1000;

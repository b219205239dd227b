/** A time zone's file, such as /etc/localtime (RFC 9636). Leap seconds are not applied. */
import { type LocalTimeType, parseZoneRule, type TimeZone } from "./zone-rule.js";

const HEADER_BYTES = 44;
const TYPE_BYTES = 6;

/** Where the parts of one data block start (§3.2). */
function layoutAt(file: Buffer, header: number, timeBytes: number) {
  const count = (index: number): number => file.readUInt32BE(header + 20 + 4 * index);
  const [transitions, typeCount] = [count(3), count(4)];
  const times = header + HEADER_BYTES;
  const indexes = times + transitions * timeBytes;
  const types = indexes + transitions;
  const names = types + typeCount * TYPE_BYTES;
  const end = names + count(5) + count(2) * (timeBytes + 4) + count(1) + count(0);
  return { transitions, typeCount, times, indexes, types, names, end };
}

/** Undefined if the content is not a whole zone file. */
export function parseZoneFile(file: Buffer): TimeZone | undefined {
  if (file.length < HEADER_BYTES || file.toString("latin1", 0, 4) !== "TZif") return undefined;
  const first = layoutAt(file, 0, 4);
  // From version 2 on, the data is repeated with wider times, and a rule follows for the years after them.
  const isWide = file[4] !== 0;
  if (isWide && file.length < first.end + HEADER_BYTES) return undefined;
  const block = isWide ? layoutAt(file, first.end, 8) : first;
  if (file.length < block.end || block.typeCount === 0) return undefined;

  const types = Array.from({ length: block.typeCount }, (_, index): LocalTimeType => {
    const at = block.types + index * TYPE_BYTES;
    const [name = ""] = file.toString("latin1", block.names + file.readUInt8(at + 5), block.end).split("\0");
    return { offsetSeconds: file.readInt32BE(at), name };
  });
  const times = Array.from({ length: block.transitions }, (_, index) =>
    isWide ? Number(file.readBigInt64BE(block.times + index * 8)) : file.readInt32BE(block.times + index * 4),
  );
  const rule = parseZoneRule(file.toString("latin1", block.end).trim());
  return (second) => {
    const index = times.findLastIndex((time) => time <= second);
    if (rule && index === times.length - 1) return rule(second);
    return (types[index < 0 ? 0 : file.readUInt8(block.indexes + index)] ?? types[0]) as LocalTimeType;
  };
}

/** The files that hold locks and properties: JSON with a format version, replaced whole at each change. */
import type { Disk } from "../../api/disk.js";
import { fail } from "./failure.js";

const FORMAT = 1;

/** A file that is damaged, or of another release, is never taken for an empty one and so never overwritten. */
export async function readEntries<Entry>(disk: Disk, path: string): Promise<Entry[]> {
  const text = await disk.readText(path);
  if (text === undefined) return [];
  let stored: { format?: unknown; entries?: unknown } | null;
  try {
    stored = JSON.parse(text);
  } catch {
    stored = null;
  }
  if (typeof stored?.format === "number" && stored.format !== FORMAT)
    fail(500, `${path} is in format ${stored.format}, and this release reads format ${FORMAT}`);
  return Array.isArray(stored?.entries) ? stored.entries : fail(500, `${path} is damaged; restore or remove it`);
}

export function encodeEntries(entries: readonly object[], maxBytes: number, what: string): Uint8Array[] {
  const bytes = Buffer.from(`${JSON.stringify({ format: FORMAT, entries })}\n`);
  return bytes.length <= maxBytes ? [bytes] : fail(507, `${what} would take more than ${maxBytes >> 20} MiB`);
}

/** Finds the variants of a missing file among its neighbours. */

import { Refusal, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { directoryOf, lastSegment } from "../../http/uri.js";
import { parseRange } from "./ranges.js";
import { isTypeMap, readTypeMap } from "./type-map.js";
import { SCRIPT_TYPE, type Variant } from "./variant.js";

/** Whether the client itself named each part of the file's name that mod_mime could make nothing of. */
function isExplained(found: Request, asked: string): boolean {
  const unknown = found.notes.get("mime-unknown-parts")?.split("/");
  if (!unknown) return false;
  for (const part of asked.replace(/^\.+/, "").split(".")) if (part === unknown[0]) unknown.shift();
  return unknown.length === 0;
}

function namesBeside(request: Request, directory: string, asked: string): string[] {
  const names = request.files.list(directory);
  if (typeof names !== "string") {
    return names
      .filter((name) => name.startsWith(`${asked}.`) && request.files.stat(directory + name)?.kind !== "directory")
      .sort();
  }
  request.log("error", "negotiation", `AH00686: cannot read directory for multi (${names}): ${directory}`);
  throw new Refusal(403);
}

export async function findVariants(request: Request, filename: string): Promise<readonly Variant[]> {
  const asked = lastSegment(filename);
  const names = namesBeside(request, directoryOf(filename), asked);
  const variants: Variant[] = [];
  for (const name of names) {
    const found = await request.lookUpFile(name);
    if (found.handler) found.contentType ??= SCRIPT_TYPE;
    const type = found.contentType;
    if (found.status !== 200 || !type || !isExplained(found, asked)) continue;
    if (isTypeMap(found)) return readTypeMap(request, found.filename ?? "");
    const languages = found.contentLanguages.map(lowerCase);
    variants.push({ name, type: parseRange(type), languages, encoding: found.contentEncoding, found });
  }
  if (names.length === 0 || variants.length > 0)
    return variants.sort((one, other) => other.type.quality - one.type.quality);
  const text = `AH00687: Negotiation: files match ${filename}, but none could be negotiated; see MultiviewsMatch`;
  request.log("error", "negotiation", text);
  throw new Refusal(404);
}

import zlib from "node:zlib";
import { DECLINED, OK, type Request, type Verdict } from "../../api/index.js";
import { lowerCase, trim } from "../../http/bytes.js";
import { isToken } from "../../http/fields.js";
import { guessType } from "./guess.js";
import type { Rule } from "./magic-file.js";
import { matchRules } from "./match.js";

const START_BYTES = 4096;
/** Enough gzip to hold START_BYTES that do not compress. */
const READ_BYTES = 2 * START_BYTES;
const GZIP_ID = 0x1f8b;

const describe = (rules: readonly Rule[], content: Buffer): string | undefined => {
  const start = content.subarray(0, START_BYTES);
  return matchRules(rules, start) ?? guessType(start);
};

/** Takes more input only while it needs to, since a byte can stand for a thousand. Undefined if it is no gzip. */
function inflateStart(compressed: Buffer): Buffer | undefined {
  if (compressed.length < 2 || compressed.readUInt16BE(0) !== GZIP_ID) return undefined;
  try {
    for (let bytes = 256; ; bytes *= 2) {
      const start = zlib.gunzipSync(compressed.subarray(0, bytes), { finishFlush: zlib.constants.Z_SYNC_FLUSH });
      if (start.length >= START_BYTES || bytes >= compressed.length) return start.length > 0 ? start : undefined;
    }
  } catch {
    return undefined;
  }
}

export function identifyByContent(request: Request, rules: readonly Rule[], path: string): Verdict {
  const content = request.files.readStart(path, READ_BYTES);
  if (typeof content === "string") {
    request.log("error", "mime_magic", `AH01512: cannot read ${path} (${content})`);
    return DECLINED;
  }
  const inflated = inflateStart(content);
  if (inflated) request.contentEncoding = "x-gzip";
  const description =
    content.length === 0 ? "text/plain" : ((inflated && describe(rules, inflated)) ?? describe(rules, content));
  const [type = "", encoding] = lowerCase(trim(description ?? "")).split(/[ \t]+/);
  if (!type.includes("/", 1)) return DECLINED;
  request.explain(undefined, `its content is that of ${type}`);
  request.contentType = type;
  // Where several rules match, the second word is another type.
  if (encoding !== undefined && isToken(encoding)) request.contentEncoding = encoding;
  return OK;
}

/** "page.html@3" is a revision of page.html. */
export async function identifyRevision(request: Request, rules: readonly Rule[], path: string): Promise<Verdict> {
  const { contentType, contentEncoding, contentLanguages } = await request.lookUpFile(path.replace(/@\d+$/, ""));
  if (contentType === undefined) return identifyByContent(request, rules, path);
  request.contentType = contentType;
  request.contentEncoding = contentEncoding ?? request.contentEncoding;
  if (contentLanguages.length > 0) request.contentLanguages = contentLanguages;
  return OK;
}

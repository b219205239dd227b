import { DECLINED, decodeText, FileParser, type Request, splitLines, type Verdict } from "../../api/index.js";
import { lowerCase, trim } from "../../http/bytes.js";
import { isFieldValue, isToken } from "../../http/fields.js";

interface Metadata {
  readonly fields: (readonly [name: string, value: string])[];
  type?: string;
  status?: number;
  reason?: string;
}

const MAX_FILE_MIB = 1;

/** A string is what is wrong with it. */
function parse(content: Uint8Array): Metadata | string {
  const metadata: Metadata = { fields: [] };
  for (const line of splitLines(decodeText(content))) {
    if (trim(line) === "") break;
    const colon = line.indexOf(":");
    const [name, value] = [line.slice(0, Math.max(colon, 0)), trim(line.slice(colon + 1))];
    if (!isToken(name) || !isFieldValue(value)) return `AH01560: malformed header "${line.slice(0, 40)}"`;
    const key = lowerCase(name);
    if (key === "content-length" || key === "transfer-encoding") return `AH10596: forbidden framing header ${name}`;
    if (key === "content-type") metadata.type = value.replace(/^[^;]*/, lowerCase);
    else if (key === "status") {
      const [, code, reason] = /^([2-5]\d\d)(?!\d)[ \t]*(.*)$/.exec(value) ?? [];
      if (code === undefined) return `invalid status "${value}"`;
      Object.assign(metadata, { status: Number(code), reason: reason || undefined });
    } else metadata.fields.push([name, value]);
  }
  return metadata;
}

const META_FILES = new FileParser(parse, MAX_FILE_MIB);

export function applyMetaFile(request: Request, path: string): Verdict {
  const file = request.files.load(path, META_FILES);
  if (file === "ENOENT" || file === "ENOTDIR") return DECLINED;
  if (typeof file === "string") {
    request.log("error", "cern_meta", `AH01562: cannot read the meta file ${path} (${file})`);
    return 403;
  }
  if (typeof file.parsed === "string") {
    request.log("error", "cern_meta", `${file.parsed} in meta file: ${path}`);
    return 500;
  }
  const { fields, type, status, reason } = file.parsed;
  request.explain({ file: path, line: 1 }, "the meta file is read");
  request.contentType = type ?? request.contentType;
  if (status !== undefined) Object.assign(request, { status, reason });
  for (const [name, value] of fields) request.headersOut.set(name, value);
  return DECLINED;
}

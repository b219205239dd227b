/** Finds what a listing shows. */
import type { Pause } from "../../api/costly-work.js";
import { compileWildcard, type FileInfo, FileParser, Refusal, type Request } from "../../api/index.js";
import { trim } from "../../http/bytes.js";
import { mediaTypeOf } from "../../http/fields.js";
import { directoryOf, escapePath } from "../../http/uri.js";
import { DIRECTORY_ICON, findLabel } from "./labels.js";
import type { View } from "./view.js";

export interface Entry {
  /** A directory's ends in a slash. */
  readonly name: string;
  /** Escaped as a URL, but not yet for HTML. */
  readonly href: string;
  readonly size?: number;
  readonly modifiedMicros?: number;
  readonly icon?: string;
  readonly alt?: string;
  /** HTML. */
  readonly description?: string;
}

export const ENTRIES_PER_TURN = 256;
/** A title is looked for in this much of a file. */
const TITLE_BYTES = 4096;
const MAX_SCANNED_BYTES = 8 << 20;

const isIgnored = ({ settings }: View, name: string): boolean =>
  settings.ignored.patterns.some((matches) => matches(name));

const isForbidden = ({ status }: Request): boolean => status === 401 || status === 403;

const TITLES = new FileParser((content) => {
  // The title is HTML already, and ends where any tag could begin.
  const title = /<title>([^<]*)/i.exec(content.toString("latin1", 0, TITLE_BYTES))?.[1];
  return title && trim(title.replace(/[\r\n\t ]+/g, " "));
});

function titleOf(
  request: Request,
  path: string,
  { contentType = "", contentEncoding, file }: Request,
): string | undefined {
  if (mediaTypeOf(contentType) !== "text/html" || contentEncoding || !file || file.size > MAX_SCANNED_BYTES)
    return undefined;
  const title = request.files.load(path, TITLES);
  return typeof title === "string" ? undefined : title.parsed;
}

function describeDirectory(request: Request, { settings }: View, path: string): Partial<Entry> {
  const info = request.files.statDirectory(path);
  return {
    modifiedMicros: typeof info === "string" ? undefined : info.modifiedMicros,
    icon: findLabel(settings.icons, { path }) ?? findLabel(settings.icons, { path: DIRECTORY_ICON }),
    alt: findLabel(settings.alts, { path }) ?? findLabel(settings.alts, { path: DIRECTORY_ICON }) ?? "DIR",
    description: findLabel(settings.descriptions, { path }),
  };
}

function describeFile(request: Request, view: View, path: string, info: FileInfo, found: Request): Partial<Entry> {
  const { settings, flags } = view;
  const traits = { path, type: found.contentType && mediaTypeOf(found.contentType), encoding: found.contentEncoding };
  const scansTitle = flags.has("ScanHTMLTitles") && found.status === 200;
  return {
    size: info.size,
    modifiedMicros: info.modifiedMicros,
    icon: findLabel(settings.icons, traits),
    alt: findLabel(settings.alts, traits),
    description: findLabel(settings.descriptions, traits) ?? (scansTitle ? titleOf(request, path, found) : undefined),
  };
}

async function lookUpEntry(request: Request, name: string, isDirectory: boolean): Promise<Request> {
  const found = await request.lookUpFile(name);
  if (!isDirectory || found.status >= 400) return found;
  // Rules for a directory's URL, and those for its index file, apply only once it has its slash.
  const withSlash = await request.lookUp(`${escapePath(name)}/`);
  return isForbidden(withSlash) ? withSlash : found;
}

async function entryOf(request: Request, view: View, directory: string, name: string): Promise<Entry | undefined> {
  const path = directory + name;
  const info = request.files.stat(path);
  if (!info || info.kind === "other") return undefined;
  const isDirectory = info.kind === "directory";
  const found = await lookUpEntry(request, name, isDirectory);
  if (found.status >= 400 && !(view.flags.has("ShowForbidden") && isForbidden(found) && found.file)) return undefined;
  const shown = isDirectory ? `${name}/` : name;
  // RFC 3986 §4.2: what comes before a colon would be taken for a scheme.
  const href = (name.includes(":") ? "./" : "") + escapePath(shown);
  if (!view.isFancy) return { name: shown, href };
  // Written out, because spreading was a tenth of a large listing's cost.
  const { size, modifiedMicros, icon, alt, description } = isDirectory
    ? describeDirectory(request, view, path)
    : describeFile(request, view, path, info, found);
  return { name: shown, href, size, modifiedMicros, icon, alt, description };
}

export function parentEntry({ uri }: Request, view: View): Entry | undefined {
  if (uri === "/" || isIgnored(view, "..")) return undefined;
  const { icons, alts, descriptions } = view.settings;
  const traits = { path: "/.." };
  return {
    name: "Parent Directory",
    // Two leading slashes would name another host.
    href: escapePath(directoryOf(uri.replace(/\/+$/, ""))).replace(/^\/*/, "/"),
    icon: findLabel(icons, traits) ?? findLabel(icons, { path: DIRECTORY_ICON }),
    alt: findLabel(alts, traits) ?? "PARENTDIR",
    description: findLabel(descriptions, traits),
  };
}

export function readNames(request: Request, directory: string): string[] {
  const names = request.files.list(directory);
  if (typeof names === "string") {
    request.log("error", "autoindex", `AH01275: Can't open directory for index (${names}): ${directory}`);
    throw new Refusal(403);
  }
  return names;
}

export async function readEntries(
  request: Request,
  view: View,
  names: readonly string[],
  pause: Pause,
): Promise<Entry[]> {
  const directory = request.filename ?? "";
  const { pattern } = view;
  const isWanted = pattern ? compileWildcard(pattern.replaceAll("\\", "\\\\"), { period: true }) : () => true;
  const entries: Entry[] = [];
  for (const [index, name] of names.entries()) {
    if (index > 0 && index % ENTRIES_PER_TURN === 0) await pause();
    const entry = isWanted(name) && !isIgnored(view, name) && (await entryOf(request, view, directory, name));
    if (entry) entries.push(entry);
  }
  return entries;
}

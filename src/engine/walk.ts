/** Finds the file behind a request, and merges the sections that apply on the way, in httpd's order. */

import { Option } from "../config/core/options.js";
import { type Selector, sections } from "../config/core/sections.js";
import { upperCase } from "../http/bytes.js";
import { lastSegment, normalizePath } from "../http/uri.js";
import type { FileInfo } from "../request/files.js";
import { OK, type Verdict } from "../request/module.js";
import { PathText } from "../request/path-text.js";
import type { Request } from "../request/request.js";
import { enterAccessFile } from "./htaccess.js";
import { SharedName } from "./shared-name.js";

function enter(request: Request, { pattern, section }: Selector, subject: string | PathText): void {
  request.enter(section);
  for (const [name, number] of pattern?.names ?? []) {
    const value = pattern?.exec(subject.toString())?.groups[number];
    if (value !== undefined) request.env.set(`MATCH_${upperCase(name)}`, value);
  }
}

function enterMatching(request: Request, selectors: readonly Selector[] | undefined, subject: string | PathText): void {
  if (!selectors) return;
  for (const selector of selectors) if (selects(selector, subject)) enter(request, selector, subject);
}

function selects({ pattern, path, isWildcard, matches }: Selector, subject: string | PathText): boolean {
  if (typeof subject === "string") return matches(subject);
  if (pattern) return subject.matches(pattern);
  if (!isWildcard) return subject.equals(path);
  // Most names fail "*.php" by their end alone, and so need not be read.
  return subject.endsWith(/[A-Za-z0-9.-]*$/.exec(path)?.[0] ?? "") && subject.matchesWildcard(path, matches);
}

/** Where httpd need not look at each name, it takes a file for one more directory, so <Directory /a/file> applies. */
function enterFileAsDirectory(request: Request, depth: number, file: PathText): void {
  for (const selector of request.server.directoriesAtDepth.get(depth) ?? []) {
    const applies = selector.isWildcard ? selector.matches(`${file}/`) : file.equals(selector.path.slice(0, -1));
    if (applies) request.enter(selector.section);
  }
}

function isInLocation(uri: PathText, { pattern, path, isWildcard, matches }: Selector): boolean {
  if (pattern) return uri.matches(pattern);
  return isWildcard ? uri.matchesWildcard(path, matches) : uri.isWithin(path);
}

export function walkLocations(request: Request): void {
  const { locations } = request.server.scope.settings(sections);
  const { uriText } = request;
  if (locations.length === 0 || uriText.equals("")) return;
  // With MergeSlashes Off, only patterns see the repeated slashes.
  const merged = uriText.isPlainPath ? uriText : new PathText(request.uri.replace(/\/\/+/g, "/"));
  for (const location of locations) {
    const subject = location.pattern ? uriText : merged;
    if (isInLocation(subject, location)) enter(request, location, subject);
  }
}

function forbid(request: Request, reason: string): number {
  request.log("error", "core", reason);
  return 403;
}

/** Looks at one name on the way, by the symlink rules of the directory that holds it. A number is a refusal. */
function step(request: Request, path: string): FileInfo | undefined | number {
  const info = request.files.inspect("lstat", path);
  if (info === "ENOENT") return undefined;
  if (typeof info === "string") return forbid(request, `AH00035: access to ${request.uri} denied (${info} at ${path})`);
  if (info.kind !== "link") return info;
  const target = request.files.stat(path);
  const isAllowed = request.hasOption(Option.SymLinksIfOwnerMatch)
    ? target?.uid === info.uid
    : request.hasOption(Option.FollowSymLinks);
  if (target && isAllowed) return target;
  return forbid(request, `AH00037: Symbolic link not allowed or link target not accessible: ${path}`);
}

const followsAllLinks = (request: Request): boolean =>
  request.hasOption(Option.FollowSymLinks) && !request.hasOption(Option.SymLinksIfOwnerMatch);

function walkDirectories(request: Request, whole: string, shared?: SharedName): Verdict {
  // If the whole path exists, so does each directory on it, and they need a look only for the sake of symlinks.
  const known = shared ? shared.info : request.files.stat(whole);
  let directory = "/";
  let info = whole === "/" ? known : undefined;
  let reached = "/";
  for (let depth = 1; ; depth++) {
    enterMatching(request, request.server.directoriesAtDepth.get(depth), directory);
    const refusal = enterAccessFile(request, directory);
    if (refusal) return refusal;
    if (directory.length >= whole.length) {
      reached = whole;
      break;
    }
    const slash = whole.indexOf("/", directory.length);
    reached = slash < 0 ? whole : whole.slice(0, slash);
    const isLast = reached.length >= whole.length - 1;
    directory = `${reached}/`;
    if (known && !isLast && followsAllLinks(request)) continue;
    let found: FileInfo | undefined | number = known;
    if (shared && reached === whole) found = shared.arrive();
    else if (!known || !followsAllLinks(request)) found = step(request, reached);
    if (typeof found === "number") return found;
    info = found;
    if (info?.kind === "directory") continue;
    if (known && followsAllLinks(request))
      enterFileAsDirectory(request, depth + 1, shared?.filename ?? new PathText(reached));
    break;
  }
  if (info?.kind === "other") return forbid(request, `AH00038: ${reached} is neither a file nor a directory`);
  request.file = info;
  if (shared && reached === whole) return OK;
  request.filename = reached;
  request.pathInfoText = shared?.filename.after(reached) ?? new PathText(whole.slice(reached.length));
  return OK;
}

export function mapToFile(request: Request): Verdict {
  const shared = SharedName.open(request);
  if (!shared && !request.filename?.startsWith("/")) return OK;
  const whole = shared?.path ?? normalizePath(request.filename + request.pathInfo);
  if (whole === undefined) return forbid(request, `AH00033: cannot map ${request.uri} to a file`);
  const verdict = walkDirectories(request, whole, shared);
  if (verdict !== OK) return verdict;
  const isAtName = shared !== undefined && request.filenameText === shared.filename;
  const reached = isAtName ? shared.filename : (request.filename ?? whole);
  enterMatching(request, request.server.directoryPatterns, reached);
  const name = typeof reached === "string" ? lastSegment(reached) : reached.after(shared?.directory ?? "");
  enterMatching(request, request.settings(sections).files, name ?? "");
  return OK;
}

import { Compiler } from "../config/compiler.js";
import type { Configuration } from "../config/configuration.js";
import { type DirectorySettings, directorySettings } from "../config/core/directory.js";
import { serverSettings } from "../config/core/server.js";
import { describeProblem, Problems } from "../config/errors.js";
import { Reader } from "../config/reader.js";
import { recordedFiles } from "../config/recorded-files.js";
import { Section } from "../config/scope.js";
import { decodeText } from "../config/text.js";
import { directoryOf } from "../http/uri.js";
import { FileParser } from "../request/file-parser.js";
import { isOutOfDescriptors } from "../request/files.js";
import type { Verdict } from "../request/module.js";
import type { Request } from "../request/request.js";
import { whileReading } from "../system/heartbeat.js";

interface Compiled {
  readonly section: Section;
  readonly problems: Problems;
  /** What IfFile was told. The result is good only while the answers are the same. */
  readonly probes: ReadonlyMap<string, boolean>;
}

const MAX_FILE_MIB = 16;
/** For each request. */
const MAX_LOGGED_WARNINGS = 10;

/** One file compiles differently under each AllowOverride that reaches it. */
const accessFiles = new FileParser(
  (content) => ({ text: decodeText(content), compiled: new Map<string, Compiled>() }),
  MAX_FILE_MIB,
);

const keys = new WeakMap<DirectorySettings, string>();

function permissionsKey(settings: DirectorySettings): string {
  const { allowOverride, allowOverrideList } = settings;
  const key =
    keys.get(settings) ??
    [...allowOverride.overrides, allowOverride.options, ...allowOverride.nonfatal, ...allowOverrideList].join();
  keys.set(settings, key);
  return key;
}

export const allowsAccessFiles = ({ allowOverride, allowOverrideList }: DirectorySettings): boolean =>
  allowOverride.overrides.size + allowOverride.nonfatal.size + allowOverrideList.size > 0;

interface AccessFile {
  readonly file: string;
  readonly text: string;
  /** Those of its directory, which say what it may hold. */
  readonly settings: DirectorySettings;
}

/** `exists` answers IfFile in place of the disk. */
export function readAccessFile(
  { catalog, snapshot }: Configuration,
  { file, text, settings }: AccessFile,
  problems: Problems,
  exists?: (path: string) => boolean,
): Section {
  const permissions = { ...settings.allowOverride, directives: settings.allowOverrideList };
  const reader = new Reader(catalog, problems, snapshot.state, permissions);
  if (exists) reader.exists = exists;
  const section = new Section({ name: file, text: "", origin: { file, line: 1 } });
  const place = { context: "directory", section: ".htaccess", path: directoryOf(file), permissions } as const;
  new Compiler(catalog, problems, snapshot.state.serverRoot, recordedFiles(snapshot)).read(
    reader.readText(text, file),
    section,
    place,
  );
  return section;
}

function compileAccessFile(request: Request, accessFile: AccessFile): Compiled {
  const problems = new Problems({ stopsAtError: true });
  const probes = new Map<string, boolean>();
  const section = readAccessFile(request.exchange.engine.configuration, accessFile, problems, (path) => {
    probes.set(path, request.files.stat(path) !== undefined);
    return probes.get(path) === true;
  });
  return { section, problems, probes };
}

/** As in httpd, a broken file costs the log one line for each request. */
function logProblems(request: Request, file: string, { all, firstError }: Problems): void {
  if (firstError) {
    request.log("alert", "core", describeProblem(firstError));
    return;
  }
  for (const warning of all.slice(0, MAX_LOGGED_WARNINGS)) request.log("warn", "core", describeProblem(warning));
  if (all.length > MAX_LOGGED_WARNINGS)
    request.log("warn", "core", `${file} has ${all.length - MAX_LOGGED_WARNINGS} more warnings`);
}

/** Merges a directory's .htaccess file, if it may have one and does. Returns a status if the file is unusable. */
export function enterAccessFile(request: Request, directory: string): Verdict {
  const settings = request.settings(directorySettings);
  if (!allowsAccessFiles(settings)) return undefined;
  for (const name of request.settings(serverSettings).accessFileNames) {
    const file = directory + name;
    const loaded = request.files.load(file, accessFiles);
    if (loaded === "ENOENT") continue;
    if (typeof loaded === "string") {
      request.log("crit", "core", `AH00529: ${file} cannot be read (${loaded}), so access is denied`);
      return isOutOfDescriptors(loaded) ? 503 : 403;
    }
    const { text, compiled } = loaded.parsed;
    const key = permissionsKey(settings);
    let result = compiled.get(key);
    if (!result || [...result.probes].some(([path, existed]) => (request.files.stat(path) !== undefined) !== existed)) {
      result = whileReading(file, () => compileAccessFile(request, { file, text, settings }));
      compiled.set(key, result);
    }
    logProblems(request, file, result.problems);
    if (result.problems.firstError) return 500;
    request.enter(result.section);
    break;
  }
  return undefined;
}

import { DECLINED, type Directive, defineModule, type Request, type Verdict } from "../../api/index.js";
import { directoryOf, lastSegment } from "../../http/uri.js";
import { applyMetaFile } from "./meta-file.js";

interface Settings {
  readonly isOn: boolean;
  readonly directory: string;
  readonly suffix: string;
}

const directive = (summary: string, syntax: string, initial: string, key: keyof Settings): Directive<Settings> => ({
  summary,
  syntax,
  default: initial,
  context: "anywhere",
  override: "Indexes",
  read: (args, { isOn = false }) => ({ isOn, [key]: key === "isOn" ? args.flag() : args.word() }),
});

async function addMetadata(request: Request, path: string): Promise<Verdict> {
  // The access rules for the meta file itself say whether it may be used.
  return (await request.lookUpFile(path)).status === 200 ? applyMetaFile(request, path) : DECLINED;
}

export default defineModule<Settings>({
  name: "cern_meta",
  summary: "Adds the headers in a file's meta file to its response.",
  idlesByDefault: true,
  defaults: { isOn: false, directory: ".web", suffix: ".meta" },
  directives: {
    MetaFiles: directive(
      'Whether meta files are read. One holds "Name: value" lines, which may set Status and Content-Type. An empty line ' +
        "ends them; unlike httpd, Pinion keeps the headers before it. As in httpd, a section that has only MetaDir or MetaSuffix turns this off.",
      "On|Off",
      "Off",
      "isOn",
    ),
    MetaDir: directive("Where meta files are, relative to a file's directory.", "directory", ".web", "directory"),
    MetaSuffix: directive("What follows a file's name in that of its meta file.", "suffix", ".meta", "suffix"),
  },
  fixups(request, { isOn, directory, suffix }) {
    if (!isOn || !request.file || request.file.kind === "directory" || request.uri.endsWith("/")) return DECLINED;
    const { filename = "" } = request;
    const path = `${directoryOf(filename)}${directory}/${lastSegment(filename)}${suffix}`;
    return request.files.inspect("stat", path) === "ENOENT" ? DECLINED : addMetadata(request, path);
  },
});

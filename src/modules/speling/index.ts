import { DECLINED, type Directive, defineModule, type Request, selfUrl, type Verdict } from "../../api/index.js";
import { escapeHtml } from "../../http/bytes.js";
import { directoryOf, escapePath, lastSegment, withQuery } from "../../http/uri.js";
import { type Candidate, findCandidates, type Leniency } from "./candidates.js";

interface Settings extends Leniency {
  readonly isOn: boolean;
}

const flag = (key: keyof Settings, initial: string, summary: string): Directive<Settings> => ({
  summary,
  syntax: "On|Off",
  default: initial,
  context: "anywhere",
  override: "Options",
  read: (args) => ({ [key]: args.flag() }),
});

function offer(request: Request, base: string, candidates: readonly Candidate[]): number {
  const targetOf = (name: string): string => withQuery(escapePath(base + name + request.pathInfo), request.query);
  const [best, next] = candidates;
  if (best && best.mistake !== "common basename" && best.mistake !== next?.mistake) {
    request.explain(undefined, `the spelling is corrected to ${best.name}`);
    request.headersOut.set("Location", selfUrl(request, targetOf(best.name)));
    return 301;
  }
  const items = candidates.map(
    ({ name, mistake }) =>
      `<li><a href="${escapeHtml(targetOf(name))}">${escapeHtml(base + name)}</a> (${mistake})</li>\n`,
  );
  request.explain(undefined, `${candidates.length} names are spelt much the same`);
  request.notes.set("error-details", `<p>These documents have a similar name:</p>\n<ul>\n${items.join("")}</ul>\n`);
  return 300;
}

function checkSpelling(request: Request, settings: Settings): Verdict {
  if (!settings.isOn || request.file || request.main || !request.filenameText?.startsWith("/")) return DECLINED;
  const { filename = "", uri } = request;
  if (uri === "/") return DECLINED;
  if (request.method !== "GET" && request.method !== "HEAD") return DECLINED;
  const wanted = lastSegment(filename);
  const tail = wanted + request.pathInfo;
  if (!uri.endsWith(tail)) return DECLINED;
  const names = request.files.list(directoryOf(filename));
  // A name that is listed and yet missing is a broken link, and would redirect to itself.
  if (typeof names === "string" || names.includes(wanted)) return DECLINED;
  // httpd counts these two among the names, so "/d/x" is corrected to "/d/.".
  const candidates = findCandidates(wanted, [".", "..", ...names], settings);
  return candidates.length > 0 ? offer(request, uri.slice(0, uri.length - tail.length), candidates) : DECLINED;
}

export default defineModule<Settings>({
  name: "speling",
  summary: "Corrects a URL that is wrong in letter case or by one character.",
  idlesByDefault: true,
  defaults: { isOn: false, isCaseOnly: false, matchesBasename: true },
  directives: {
    CheckSpelling: flag(
      "isOn",
      "Off",
      "Redirects a request for a missing file to the closest name, or lists the closest with 300.",
    ),
    CheckCaseOnly: flag("isCaseOnly", "Off", "Corrects letter case, but no misspelling."),
    CheckBasenameMatch: flag("matchesBasename", "On", "Also lists files that differ only in their extensions."),
  },
  order: { fixups: 10 },
  fixups: checkSpelling,
});

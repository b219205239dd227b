import {
  type Arguments,
  compileTemplate,
  DECLINED,
  OK,
  type Origin,
  type PathText,
  type Request,
  type Template,
  type Verdict,
} from "../../api/index.js";
import { afterPrefix } from "../../http/uri.js";
import { afterSubstitution, applies, type From, readFrom } from "./matching.js";

export interface Alias {
  readonly from: From;
  readonly to: string;
  readonly isScript: boolean;
  readonly origin: Origin;
}

/** The form without a URL path, which covers its whole section. */
export interface SectionAlias {
  /** The section's URL path, unless that is a pattern. */
  readonly prefix: string | undefined;
  readonly to: Template;
  readonly isScript: boolean;
  readonly origin: Origin;
}

export const readAlias = (args: Arguments, isPattern: boolean, isScript: boolean): Alias => ({
  isScript,
  from: readFrom(args, isPattern),
  to: args.path(),
  origin: args.origin,
});

export function readSectionAlias(args: Arguments, isScript: boolean): SectionAlias {
  args.forbidIn("Directory", "Files");
  const target = args.word();
  if (args.countLeft() > 0 && args.word() !== "") args.fail("inside a section it takes no URL path");
  const { path, isPattern } = args.place;
  return {
    isScript,
    prefix: isPattern ? undefined : path,
    to: compileTemplate(target, { place: args.place }),
    origin: args.origin,
  };
}

function mapTo(request: Request, filename: string | PathText, { origin, isScript }: Alias | SectionAlias): number {
  // "^/img(.*)" mapped to "/srv/img/$1" would let "/img../x" out of the directory.
  if (typeof filename === "string" && /\/\.\.(\/|$)/.test(filename)) {
    request.log("error", "alias", `${request.uri} would lead out of its alias, to ${filename}`);
    return 403;
  }
  if (request.exchange.steps) request.explain(origin, `maps to ${filename}`);
  if (typeof filename === "string") request.filename = filename;
  else request.filenameText = filename;
  if (isScript) {
    request.handler = "cgi-script";
    request.notes.set("alias-forced-type", "cgi-script");
  }
  return OK;
}

export function applySectionAlias(request: Request, alias: SectionAlias, keepsPath: boolean): Verdict {
  const { prefix, to } = alias;
  const rest = keepsPath && prefix !== undefined ? afterPrefix(request.uri, prefix) : undefined;
  const { serverRoot } = request.exchange.engine.configuration.snapshot.state;
  const target = to(request) + (rest ?? "");
  return mapTo(request, target.startsWith("/") ? target : `${serverRoot}/${target}`, alias);
}

export function applyAliases(request: Request, aliases: readonly Alias[]): Verdict {
  for (const alias of aliases) {
    const { from, to } = alias;
    if (!applies(from, request)) continue;
    const isPrefix = typeof from === "string";
    // A plain path has no dot segment, and can make none with a target in which no name starts with a dot.
    const rest = isPrefix && request.uriText.isPlainPath && !to.includes("/.") && request.uriText.after(from);
    if (rest) {
      request.context = { prefix: from, documentRoot: to };
      return mapTo(request, rest.prefixed(to), alias);
    }
    const found = isPrefix ? afterPrefix(request.uri, from) : afterSubstitution(request.uri, from, to);
    if (found === undefined) continue;
    if (isPrefix) request.context = { prefix: from, documentRoot: to };
    return mapTo(request, isPrefix ? to + found : found, alias);
  }
  return DECLINED;
}

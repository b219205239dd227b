import { afterPrefix } from "../../http/uri.js";
import {
  type Arguments,
  compileTemplate,
  DECLINED,
  OK,
  type Origin,
  type Request,
  type Template,
  type Verdict,
} from "../../request/api.js";
import { afterSubstitution, type From, readFrom } from "./matching.js";

export interface Alias {
  readonly from: From;
  readonly to: string;
  readonly origin: Origin;
}

/** The form without a URL path, which covers its whole section. */
export interface SectionAlias {
  /** The section's URL path, unless that is a pattern. */
  readonly prefix: string | undefined;
  readonly to: Template;
  readonly origin: Origin;
}

export const readAlias = (args: Arguments, isPattern: boolean): Alias => ({
  from: readFrom(args, isPattern),
  to: args.path(),
  origin: args.origin,
});

export function readSectionAlias(args: Arguments): SectionAlias {
  args.forbidIn("Directory", "Files");
  if (args.countLeft() > 1) args.fail("inside a section it takes no URL path");
  const { path, isPattern } = args.place;
  return {
    prefix: isPattern ? undefined : path,
    to: compileTemplate(args.word(), { place: args.place }),
    origin: args.origin,
  };
}

function mapTo(request: Request, filename: string, origin: Origin): number {
  // "^/img(.*)" mapped to "/srv/img/$1" would let "/img../x" out of the directory.
  if (/\/\.\.(\/|$)/.test(filename)) {
    request.log("error", "alias", `${request.uri} would lead out of its alias, to ${filename}`);
    return 403;
  }
  request.explain(origin, `maps to ${filename}`);
  request.filename = filename;
  return OK;
}

export function applySectionAlias(request: Request, { prefix, to, origin }: SectionAlias, keepsPath: boolean): Verdict {
  const rest = keepsPath && prefix !== undefined ? afterPrefix(request.uri, prefix) : undefined;
  const { serverRoot } = request.exchange.engine.configuration.snapshot.state;
  const target = to(request) + (rest ?? "");
  return mapTo(request, target.startsWith("/") ? target : `${serverRoot}/${target}`, origin);
}

export function applyAliases(request: Request, aliases: readonly Alias[]): Verdict {
  for (const { from, to, origin } of aliases) {
    const isPrefix = typeof from === "string";
    const found = isPrefix ? afterPrefix(request.uri, from) : afterSubstitution(request.uri, from, to);
    if (found === undefined) continue;
    if (isPrefix) request.context = { prefix: from, documentRoot: to };
    return mapTo(request, isPrefix ? to + found : found, origin);
  }
  return DECLINED;
}

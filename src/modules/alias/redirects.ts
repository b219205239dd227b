import {
  type Arguments,
  compileTemplate,
  DECLINED,
  type Origin,
  type Request,
  selfUrl,
  type Template,
  type Verdict,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { isKnownStatus, isRedirect } from "../../http/status.js";
import { afterPrefix, escapePath, isUrl, withQuery } from "../../http/uri.js";
import { afterSubstitution, applies, type From, readFrom } from "./matching.js";

export interface Redirect {
  readonly from: From;
  readonly status: number;
  /** Empty for a status that is no redirect. */
  readonly to: string;
  readonly origin: Origin;
}

/** The form without a URL path, which covers its whole section. */
export interface SectionRedirect {
  readonly status: number;
  readonly to: Template | undefined;
  readonly origin: Origin;
}

const STATUS_NAMES: Record<string, number> = { permanent: 301, temp: 302, seeother: 303, gone: 410 };

export function readStatus(args: Arguments): number {
  const word = lowerCase(args.peek() ?? "");
  if (Object.hasOwn(STATUS_NAMES, word)) return STATUS_NAMES[lowerCase(args.word())] as number;
  if (!/^\d/.test(word)) return 302;
  const status = Number.parseInt(args.word(), 10);
  if (!isKnownStatus(status)) args.warn(`${args.node.name}: ${word} is not a known status, so the answer is 500`);
  return status;
}

export function readRedirect(args: Arguments, isPattern: boolean, status: number): Redirect {
  const from = readFrom(args, isPattern);
  const to = isRedirect(status) ? args.word() : "";
  if (to && !isPattern && !isUrl(to) && !to.startsWith("/")) args.fail(`"${to}" is neither a URL nor an absolute path`);
  return { from, status, to, origin: args.origin };
}

/** Reads what follows the status, if it is in the form without a URL path. */
export function readSectionRedirect(args: Arguments, status: number): SectionRedirect | undefined {
  const hasUrl = isRedirect(status);
  if (args.place.context !== "directory" || args.countLeft() !== (hasUrl ? 1 : 0)) return undefined;
  return { status, to: hasUrl ? compileTemplate(args.word(), { place: args.place }) : undefined, origin: args.origin };
}

/** httpd takes a pattern's result apart and writes it again, which escapes the path and drops a default port. */
const respell = (url: string): string =>
  url.replace(/^(?:(http:\/\/[^/?#]*):80|(https:\/\/[^/?#]*):443)(?=[/?#]|$)/i, "$1$2").replace(/^[^?#]*/, escapePath);

function targetOf({ from, to }: Redirect, uri: string): string | undefined {
  if (typeof from !== "string") {
    const url = afterSubstitution(uri, from, to);
    return url && respell(url);
  }
  const rest = afterPrefix(uri, from);
  return rest === undefined ? undefined : to + escapePath(rest);
}

function answer(
  request: Request,
  { status, origin }: Redirect | SectionRedirect,
  target: string,
  staysRelative: boolean,
): number {
  request.explain(origin, `answers ${status} ${target}`);
  if (!isKnownStatus(status)) return 500;
  if (!isRedirect(status)) return status;
  if (!target.startsWith("/") && !isUrl(target)) {
    request.log(
      "error",
      "alias",
      `AH00674: cannot redirect ${request.uri} to "${target}", which is neither a URL nor an absolute path`,
    );
    return 500;
  }
  const url = target.startsWith("/") && !staysRelative ? selfUrl(request, target) : target;
  request.headersOut.set("Location", url.includes("?") ? url : withQuery(url, request.query));
  return status;
}

export function applyRedirects(
  request: Request,
  redirects: readonly Redirect[],
  { sectionRedirect, staysRelative }: { sectionRedirect: SectionRedirect | undefined; staysRelative: boolean },
): Verdict {
  if (sectionRedirect)
    return answer(request, sectionRedirect, respell(sectionRedirect.to?.(request) ?? ""), staysRelative);
  for (const redirect of redirects) {
    const target = applies(redirect.from, request) ? targetOf(redirect, request.uri) : undefined;
    if (target !== undefined) return answer(request, redirect, target, staysRelative);
  }
  return DECLINED;
}

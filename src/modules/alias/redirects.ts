import { lowerCase } from "../../http/bytes.js";
import { isKnownStatus, isRedirect } from "../../http/status.js";
import { escapePath, isUrl, withQuery } from "../../http/uri.js";
import { type Arguments, DECLINED, type Request, selfUrl, type Verdict } from "../../request/api.js";
import { afterPrefix, afterSubstitution, type From, readFrom } from "./matching.js";

export interface Redirect {
  readonly from: From;
  readonly status: number;
  /** Empty for a status that is no redirect. */
  readonly to: string;
}

const STATUS_NAMES: Record<string, number> = { permanent: 301, temp: 302, seeother: 303, gone: 410 };

function readStatus(args: Arguments): number {
  const word = lowerCase(args.peek() ?? "");
  if (/^\d+$/.test(word))
    return isKnownStatus(Number(word)) ? args.integer() : args.fail(`${word} is not a known status`);
  return Object.hasOwn(STATUS_NAMES, word) ? (STATUS_NAMES[lowerCase(args.word())] as number) : 302;
}

export function readRedirect(args: Arguments, isPattern: boolean, status = readStatus(args)): Redirect {
  const from = readFrom(args, isPattern);
  const to = isRedirect(status) ? args.word() : "";
  if (to && !isPattern && !isUrl(to) && !to.startsWith("/")) args.fail(`"${to}" is neither a URL nor an absolute path`);
  return { from, status, to };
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

export function applyRedirects(request: Request, redirects: readonly Redirect[], staysRelative: boolean): Verdict {
  for (const redirect of redirects) {
    const target = targetOf(redirect, request.uri);
    if (target === undefined) continue;
    if (!isRedirect(redirect.status)) return redirect.status;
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
    return redirect.status;
  }
  return DECLINED;
}

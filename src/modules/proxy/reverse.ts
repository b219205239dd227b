/** ProxyPassReverse and its cookie forms, and ProxyErrorOverride. */

import { type Request, selfUrl } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { parseAddress } from "./address.js";
import { balancerAt } from "./members.js";
import type { Mapping, ProxySettings } from "./settings.js";

const URL_FIELDS = ["location", "content-location", "uri", "destination"];

export const interpolate = (request: Request, text: string): string =>
  text.replace(/\$\{([^}]*)\}/g, (_whole, name: string) => request.env.get(name) ?? "");

function inForce(request: Request, mappings: readonly Mapping[], settings: ProxySettings): readonly Mapping[] {
  if (!settings.interpolatesEnv) return mappings;
  return mappings.map(([from, to, interpolates]) =>
    interpolates ? [interpolate(request, from), interpolate(request, to)] : [from, to],
  );
}

/** A balancer's URL stands for that of each member. */
function spellings(request: Request, prefix: string, settings: ProxySettings): string[] {
  const address = parseAddress(prefix);
  const members = address?.scheme === "balancer" ? balancerAt(request, address, settings)?.members : undefined;
  if (!address || !members) return [prefix];
  return members.map(({ address: { url } }) => (address.path.length > 1 ? url.replace(/\/$/, "") + address.path : url));
}

function reverseUrl(request: Request, url: string, settings: ProxySettings): string {
  for (const [from, to] of inForce(request, settings.reverseUrls, settings)) {
    for (const prefix of spellings(request, from, settings)) {
      // A bare path is compared with the URL's path alone.
      const subject = prefix.startsWith("/") ? (parseAddress(url)?.path ?? url) : url;
      if (prefix === "" || !lowerCase(subject).startsWith(lowerCase(prefix))) continue;
      const rest = subject.slice(prefix.length);
      const mapped = to.endsWith("/") && rest.startsWith("/") ? to + rest.slice(1) : to + rest;
      return parseAddress(mapped) ? mapped : selfUrl(request, mapped);
    }
  }
  return url;
}

const PATH = { pattern: /(;[ \t]*path=)([^;]*)/i, fold: (text: string) => text };
const DOMAIN = { pattern: /(;[ \t]*domain=)([^;]*)/i, fold: lowerCase };

function reverseAttribute(cookie: string, { pattern, fold }: typeof PATH, mappings: readonly Mapping[]): string {
  return cookie.replace(pattern, (whole, name: string, value: string) => {
    const mapping = mappings.find(([from]) => fold(value).startsWith(fold(from)));
    return mapping ? name + mapping[1] : whole;
  });
}

/** Whether `reverseField` could change a header. */
export const isReversed = (name: string, { reverseUrls, cookiePaths, cookieDomains }: ProxySettings): boolean =>
  name === "set-cookie"
    ? cookiePaths.length + cookieDomains.length > 0
    : reverseUrls.length > 0 && URL_FIELDS.includes(name);

/** An upstream's header value as the client should see it. `name` is in lower case. */
export function reverseField(request: Request, name: string, value: string, settings: ProxySettings): string {
  if (URL_FIELDS.includes(name)) return reverseUrl(request, value, settings);
  if (name !== "set-cookie") return value;
  const withPath = reverseAttribute(value, PATH, inForce(request, settings.cookiePaths, settings));
  return reverseAttribute(withPath, DOMAIN, inForce(request, settings.cookieDomains, settings));
}

/** Whether an upstream's response with this status is to be replaced by our own error page. */
export const isOverridden = (status: number, { errorOverride }: ProxySettings): boolean =>
  errorOverride === "all" ? status >= 400 : errorOverride.includes(status);

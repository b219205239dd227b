/** The arguments of ProxyPass, ProxyPassReverse and their kin. */
import { type Arguments, compilePattern, hasWildcard, type Module, type Place } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { parseAddress } from "./address.js";
import { declare, tidyUrl } from "./declare.js";
import { BACKEND_PARAMETERS, readParameters } from "./parameters.js";
import type { Mapping, Pass, ProxySettings } from "./settings.js";

/** noquery asks for what always holds: SCRIPT_FILENAME never has the query. */
const KEYWORD = /^(nocanon|interpolate|noquery|mapping=.*)$/i;

/** The section whose path the directive takes, if it stands in one. */
function sectionOf(args: Arguments): Place | undefined {
  const { place } = args;
  if (place.context !== "directory") return undefined;
  const isFit = place.section === "Location" || place.section === "Proxy";
  return isFit ? place : args.fail("in a section, it belongs directly in <Location>");
}

function mappingIn(args: Arguments, keywords: readonly string[]): Pass["mapping"] {
  const names = keywords.flatMap((word) => /^mapping=(.*)/.exec(word)?.[1] ?? []);
  const unknown = names.find((name) => name !== "encoded" && name !== "servlet");
  if (unknown !== undefined) args.fail(`"${unknown}" is not a valid value for mapping`);
  return names.includes("servlet") ? "servlet" : names.length > 0 ? "encoded" : undefined;
}

export function readPass(args: Arguments, module: Module<ProxySettings>, isMatchForm: boolean): Partial<ProxySettings> {
  const section = sectionOf(args);
  const location = section?.path;
  // As in httpd, a Location's wildcard is read as a pattern.
  const isPattern =
    isMatchForm || (location === undefined ? args.accept("~") : section?.isPattern || hasWildcard(location));
  const written = location ?? args.word();
  const to = tidyUrl(args, args.word());
  const words = args.rest();
  const keywords = words.filter((word) => KEYWORD.test(word)).map(lowerCase);
  const parameters = words.filter((word) => !KEYWORD.test(word));
  const interpolates = keywords.includes("interpolate");
  // A pattern's backend is what stands before the first reference.
  const [fixed = ""] = isPattern || interpolates ? to.split(/\$[\d{]/) : [to];
  const isOpen = fixed !== to && !parseAddress(fixed);
  if (to !== "!" && !isOpen && ((!isPattern && fixed === to) || parameters.length > 0 || parseAddress(fixed)?.path))
    declare(args, module, fixed, parameters);
  if (section?.section === "Proxy") {
    args.warn("in <Proxy> it sends nothing anywhere, as that section is entered only once the upstream is chosen");
    return {};
  }
  const pass = {
    from: isPattern ? compilePattern(written) : written.replace(/\/\/+/g, "/"),
    to: to === "!" ? undefined : to,
    isRaw: keywords.includes("nocanon"),
    interpolates,
    mapping: mappingIn(args, keywords),
    options: isOpen ? readParameters(args, parameters, BACKEND_PARAMETERS) : undefined,
    origin: args.origin,
  };
  if (pass.mapping) args.place.server?.add(module, { hasMappings: true });
  return location === undefined ? { passes: [pass] } : { localPass: pass };
}

/** As in httpd, any further word counts as "interpolate". */
const readInterpolates = (args: Arguments): boolean => args.countLeft() > 0 && args.word() !== "";

export function readReverse(args: Arguments): Mapping {
  const first = args.word();
  const second = lowerCase(args.peek() ?? "") === "interpolate" ? undefined : args.optional();
  const ours = second === undefined ? (sectionOf(args)?.path ?? args.fail("the path is missing")) : first;
  return [(second ?? first).replace(/^unix:[^|]*\|/, ""), ours, readInterpolates(args)];
}

export const readCookieMapping = (args: Arguments): Mapping => [args.word(), args.word(), readInterpolates(args)];

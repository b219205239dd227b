import type { Scenario } from "../scenario.js";
import { MEDIA_TYPES } from "./media-types.js";

/** Whether a scenario asks only for files over HTTP, and so means the same to a server that it has no directives for. */
export function isPlain({ overTls, upstreams, httpd, nginx, accessLog, servers }: Scenario): boolean {
  return !(overTls || upstreams || httpd || nginx || accessLog || servers);
}

export const TYPE_BY_SUFFIX: Readonly<Record<string, string>> = Object.fromEntries(
  MEDIA_TYPES.flatMap((line) => {
    const [type = "", ...extensions] = line.split(" ");
    return extensions.map((extension) => [`.${extension}`, type]);
  }),
);

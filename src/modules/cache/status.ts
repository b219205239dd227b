/** What the cache tells the log and the client of its part in a request. */
import type { Request } from "../../api/index.js";
import { upperCase } from "../../http/bytes.js";
import { cache } from "./settings.js";

export type Status = "hit" | "revalidate" | "miss" | "invalidate";

export function report(request: Request, status: Status, reason: string, settings = request.settings(cache)): void {
  const { env, headersOut, server } = request;
  env.set(`cache-${status}`, reason);
  env.set("cache-status", reason);
  request.explain(undefined, `${status === "miss" ? "cache: " : ""}${reason}`);
  // httpd has sent the head by then.
  if (status === "invalidate") return;
  if (settings.showsStatus) headersOut.set("X-Cache", `${upperCase(status)} from ${server.name}`);
  if (settings.showsDetail) headersOut.set("X-Cache-Detail", `"${reason}" from ${server.name}`);
}

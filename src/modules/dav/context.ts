/** What every method works with. */
import type { Disk } from "../../api/disk.js";
import { htmlPage, OK, type Request, selfUrl, textBody } from "../../api/index.js";
import { escapeHtml, lowerCase } from "../../http/bytes.js";
import { escapePath } from "../../http/uri.js";
import { fail } from "./failure.js";
import type { Resource } from "./resource.js";
import type { Settings } from "./settings.js";

export interface Context {
  readonly request: Request;
  readonly settings: Settings;
  readonly disk: Disk;
  /** As it was when the request began. */
  readonly resource: Resource;
}

export function depthOf({ request }: Context): number {
  const depth = lowerCase(request.headersIn.get("Depth") ?? "infinity");
  if (depth === "0" || depth === "1") return Number(depth);
  return depth === "infinity" ? Number.POSITIVE_INFINITY : fail(400, "Depth must be 0, 1 or infinity");
}

export function answer({ request }: Context, status: number): number {
  request.status = status;
  request.contentType = undefined;
  return OK;
}

export function answerCreated({ request }: Context, uri: string): number {
  request.headersOut.set("Location", selfUrl(request, escapePath(uri)));
  request.status = 201;
  const page = htmlPage("201 Created", `<h1>Created</h1>\n<p>${escapeHtml(uri)} has been created.</p>\n`);
  request.contentType = "text/html; charset=ISO-8859-1";
  request.body = textBody(page);
  return OK;
}

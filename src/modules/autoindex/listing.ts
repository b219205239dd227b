import { OK, type Request, textBody } from "../../api/index.js";
import { formatHttpDate } from "../../http/date.js";
import { parentEntry, readEntries } from "./entries.js";
import { framePage } from "./page.js";
import type { Settings } from "./settings.js";
import { sortEntries } from "./sort.js";
import { showEntries } from "./table.js";
import { viewOf } from "./view.js";

function trackModified(request: Request, directory: string): void {
  const info = request.files.statDirectory(directory);
  if (typeof info === "string") return;
  const modifiedSecond = Math.floor(info.modifiedMicros / 1e6);
  const isWeak = request.inputs.isBefore(info.modifiedMicros / 1000 + 1000);
  const etag = `${isWeak ? "W/" : ""}"${info.size.toString(16)}-${info.modifiedMicros.toString(16)}"`;
  request.headersOut.set("Last-Modified", formatHttpDate(modifiedSecond));
  request.headersOut.set("ETag", etag);
  request.validators = { etags: [etag], modifiedSecond };
}

export async function serveListing(request: Request, settings: Settings): Promise<number> {
  const directory = (request.filename ?? "").replace(/\/?$/, "/");
  request.filename = directory;
  const view = viewOf(request, settings);
  const entries = sortEntries(await readEntries(request, view, directory), view);
  const parent = parentEntry(request, view);
  request.explain(undefined, `listed ${entries.length} entries of ${directory}`);
  request.body = textBody(await framePage(request, view, showEntries(parent ? [parent, ...entries] : entries, view)));
  const { Type, Charset } = settings.options.values;
  request.contentType = `${Type || "text/html"};charset=${Charset || "ISO-8859-1"}`;
  if (view.flags.has("TrackModified")) trackModified(request, directory);
  return OK;
}

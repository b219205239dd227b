import { type Pause, WorkQueue } from "../../api/costly-work.js";
import { type Body, OK, type Request, shrinkHeapSoon, textBody } from "../../api/index.js";
import { toBuffer } from "../../http/bytes.js";
import { formatHttpDate } from "../../http/date.js";
import { ENTRIES_PER_TURN, parentEntry, readEntries, readNames } from "./entries.js";
import { isKnownLarge, makeLargeListing } from "./large-listings.js";
import { framePage } from "./page.js";
import type { Settings } from "./settings.js";
import { sortEntries } from "./sort.js";
import { showEntries } from "./table.js";
import { type View, viewOf } from "./view.js";

/** The listener would have to keep a fact about each entry. */
const MAX_CACHED_ENTRIES = 2000;

const MAX_WHOLE_PAGE_BYTES = 2 << 20;
const PIECE_BYTES = 256 << 10;

const mediumListings = new WorkQueue<string>("listings", 2);

function contentOf(request: Request, view: View, directory: string): Promise<string> {
  const show = async (names: readonly string[], pause: Pause): Promise<string> => {
    const entries = sortEntries(await readEntries(request, view, names, pause), view);
    const parent = parentEntry(request, view);
    request.explain(undefined, `listed ${entries.length} entries of ${directory}`);
    return showEntries(parent ? [parent, ...entries] : entries, view, pause);
  };
  const names = isKnownLarge(directory) ? undefined : readNames(request, directory);
  if (names && names.length <= ENTRIES_PER_TURN) return show(names, async () => {});
  if (names && names.length <= MAX_CACHED_ENTRIES) return mediumListings.run(request, (pause) => show(names, pause));
  // The names are read again, since those who share the listing may have arrived after this look.
  return makeLargeListing(request, directory, (pause) => show(readNames(request, directory), pause));
}

async function* piecesOf(parts: readonly string[]): AsyncGenerator<Uint8Array> {
  try {
    for (const part of parts)
      for (let at = 0; at < part.length; at += PIECE_BYTES) yield toBuffer(part.slice(at, at + PIECE_BYTES));
  } finally {
    shrinkHeapSoon();
  }
}

/** A large page streams, so that those who share it need no copy each, and none is left on the listener's heap. */
function pageBody(parts: readonly string[]): Body {
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  return size > MAX_WHOLE_PAGE_BYTES ? { kind: "stream", size, segments: piecesOf(parts) } : textBody(parts.join(""));
}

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
  request.body = pageBody(await framePage(request, view, await contentOf(request, view, directory)));
  const { Type, Charset } = settings.options.values;
  request.contentType = `${Type || "text/html"};charset=${Charset || "ISO-8859-1"}`;
  if (view.flags.has("TrackModified")) trackModified(request, directory);
  return OK;
}

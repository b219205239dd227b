import { formatHttpDate } from "../http/date.js";
import { fileETag, strongFromMs } from "../http/file-etag.js";
import { NameFilter } from "../plan/name-filter.js";
import { type NameRecording, nameOffset } from "../plan/name-tests.js";
import type { CachedFileReader } from "../system/cached-files.js";
import { clock } from "../system/clock.js";
import { cachedFiles } from "../system/file-calls.js";
import { ReadyPlan } from "./ready-plan.js";
import { withDates } from "./response.js";

/** Header lines around a field's value. The second part is undefined if there is no such field. */
function around(fields: string, name: string): [string, string | undefined] {
  const line = fields.indexOf(`\n${name}: `);
  return line < 0
    ? [fields, undefined]
    : [fields.slice(0, line + name.length + 3), fields.slice(fields.indexOf("\r", line))];
}

const MAX_ALIKE = 256;
/** Most directories serve a type of file alike. One object for all of them stays in the processor's cache. */
const alike = new Map<string, DirectoryPlan>();

/** A plan that the names in a directory share. It is completed from the look that the tree has just had at one. */
export class DirectoryPlan {
  private readonly etagParts: number | undefined;
  private readonly isMissing: boolean;
  private readonly names: NameFilter | undefined;
  private readonly beforeDate: string;
  private readonly beforeETag: string;
  private readonly afterETag: string | undefined;
  /** `beforeDate` with its own dates filled in, and for which second of the clock. */
  private opening = "";
  private openingSecond = 0;
  private lastSecond = Number.NaN;
  private lastDate = "";

  private constructor(
    private readonly shared: ReadyPlan,
    { etagParts, isMissing = false, listing }: NameRecording,
  ) {
    this.etagParts = etagParts;
    this.isMissing = isMissing;
    this.names = listing === undefined ? undefined : new NameFilter(listing);
    const [beforeDate, rest = ""] = around(shared.plan.fields, "Last-Modified");
    this.beforeDate = beforeDate;
    [this.beforeETag, this.afterETag] = around(rest, "ETag");
  }

  static of(shared: ReadyPlan, recording: NameRecording): DirectoryPlan {
    const own = new DirectoryPlan(shared, recording);
    if (own.etagParts === undefined) return own;
    const { etagParts, beforeDate, beforeETag, afterETag } = own;
    const key = JSON.stringify([
      etagParts,
      beforeDate,
      beforeETag,
      afterETag,
      { ...shared.plan, fields: 0, validators: 0 },
    ]);
    if (alike.size >= MAX_ALIKE) alike.clear();
    if (!alike.has(key)) alike.set(key, own);
    return alike.get(key) as DirectoryPlan;
  }

  /** Undefined if this name needs a worker after all. */
  planFor(path: string): ReadyPlan | undefined {
    const file = cachedFiles as CachedFileReader;
    if (this.etagParts !== undefined)
      return clock.wallMs < strongFromMs(file) ? undefined : this.withFile(file, this.etagParts);
    const isInDoubt = this.isMissing && file.finding === "unknown";
    return isInDoubt && !this.names?.lacks(path.slice(nameOffset(path))) ? undefined : this.shared;
  }

  private withFile(file: CachedFileReader, etagParts: number): ReadyPlan {
    const modifiedSecond = Math.floor(file.modifiedMicros / 1e6);
    if (modifiedSecond !== this.lastSecond) this.lastDate = formatHttpDate(modifiedSecond);
    this.lastSecond = modifiedSecond;
    const etag = etagParts === 0 ? undefined : fileETag(etagParts, file);
    const end = this.afterETag === undefined ? "" : etag + this.afterETag;
    const bytes = file.copyContent();
    if (this.openingSecond !== clock.second) this.opening = withDates(this.beforeDate);
    this.openingSecond = clock.second;
    const fields = this.opening + this.lastDate + this.beforeETag + end;
    const validators = { etags: etag === undefined ? [] : [etag], modifiedSecond };
    return new ReadyPlan(this.shared.plan, bytes, false, { fields, size: bytes.length, validators });
  }
}

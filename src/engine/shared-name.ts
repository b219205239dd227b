/**
 * The last name in the client's path, while the plan may still serve every name like it in the directory. All that is
 * particular to its file is handed out behind getters, and a use of any makes the plan exact.
 */

import { strongFromMs } from "../http/file-etag.js";
import { normalizePath } from "../http/uri.js";
import { factKey, isUnsettled } from "../plan/file-facts.js";
import { encodeNames } from "../plan/name-filter.js";
import { lookUpName, type NameRecording } from "../plan/name-tests.js";
import type { Exchange } from "../request/exchange.js";
import type { Family } from "../request/family.js";
import { type FileInfo, Files, type OpenFile } from "../request/files.js";
import type { PathText } from "../request/path-text.js";
import type { Recorder } from "../request/recorder.js";
import type { Request } from "../request/request.js";
import { isOnLocalDisk } from "../system/cached-files.js";
import { cachedFiles, SMALL_FILE_BYTES } from "../system/file-calls.js";
import { blockingVolumeOf } from "../system/find-volume.js";

/** Leaves room within PATH_MAX for any name. */
const MAX_DIRECTORY_BYTES = 3000;
/** By the directory's own size, which comes to some 15,000 names on ext4. */
const MAX_LISTED_BYTES = 512 * 1024;
/** A directory that changes more often than this is not worth listing. */
const QUIET_MS = 1000;
const MAX_LISTINGS = 64;

/** By the directory's fingerprint. */
const listings = new Map<string, string | undefined>();
const sharedNames = new WeakMap<Exchange, SharedName>();

export const sharedNameOf = ({ exchange }: Request): SharedName | undefined =>
  exchange.job.seeksFamily ? sharedNames.get(exchange) : undefined;

export class SharedName {
  /** Undefined if there is no such file. */
  info: FileInfo | undefined = undefined;
  private opened: OpenFile | undefined = undefined;
  private isMissing = false;
  private served: { readonly etagParts: number; readonly parts: readonly unknown[] } | undefined = undefined;
  private isGuarding = true;
  /** What is seen through these is no fact of the family's. */
  private readonly ownRecorder: Recorder;
  private readonly ownFiles: Files;

  /** `directory` ends in a slash, and `path` is the text of `filename`. */
  private constructor(
    private readonly exchange: Exchange,
    private readonly family: Family,
    readonly filename: PathText,
    readonly directory: string,
    readonly path: string,
  ) {
    this.ownRecorder = exchange.recorder.forOwnFile();
    this.ownFiles = new Files(this.ownRecorder, exchange.channel);
  }

  /** Undefined if the request's file needs a plan of its own. */
  static open(request: Request): SharedName | undefined {
    const { exchange, filenameText } = request;
    if (!exchange.job.seeksFamily || !cachedFiles || request.original !== request || request.pathInfo !== "")
      return undefined;
    const { family, directory = "", name } = filenameText?.splitName() ?? {};
    const isUsual = directory.length > 1 && directory.length <= MAX_DIRECTORY_BYTES && directory.startsWith("/");
    if (!family || !filenameText || !isUsual || normalizePath(directory) !== directory) return undefined;
    if (blockingVolumeOf(directory + name)) return undefined;
    const shared = new SharedName(exchange, family, filenameText, directory, directory + name);
    // Where there is no such directory, the walk ends before it comes to the name.
    const parent = request.files.inspect("stat", directory.slice(0, -1));
    if (parent !== "ENOENT" && (typeof parent === "string" || parent.kind !== "directory" || !shared.look()))
      return undefined;
    sharedNames.set(exchange, shared);
    return shared;
  }

  /** What the walk finds when it comes to the name. */
  arrive(): FileInfo | undefined {
    if (!this.info && !this.isMissing) this.family.narrowToOne();
    return this.info;
  }

  /** The file, if it is still the one to serve. Follow it with `guardResponse`. */
  fileFor(request: Request): OpenFile | undefined {
    return this.family.isOpen && request.filenameText === this.filename ? this.opened : undefined;
  }

  guardResponse(request: Request, etagParts: number): void {
    const { body, validators, headersOut } = request;
    if (body.kind !== "file" || !validators) return;
    request.body = Object.freeze({ ...body, file: this.guarded(body.file) });
    request.validators = this.guarded(validators);
    const parts: unknown[] = [request.body, request.validators];
    headersOut.fields = headersOut.fields.map((field) => {
      if (field.key !== "last-modified" && (field.key !== "etag" || etagParts === 0)) return field;
      const value = this.guarded({ text: headersOut.textOf(field) });
      parts.push(value);
      return { ...field, value };
    });
    this.served = { etagParts, parts };
  }

  /** Lets the engine turn the response into a plan. That is shared only if the file's parts are as they were served. */
  unguarded<Result>(request: Request, makePlan: () => Result): Result {
    if (this.served && !this.isAsServed(request, this.served.parts)) this.family.narrowToOne();
    this.isGuarding = false;
    const result = makePlan();
    this.isGuarding = true;
    return result;
  }

  /** Call it after the last phase. */
  conclude(): void {
    const { recorder } = this.exchange;
    if (!this.family.isOpen || recorder.uncacheableBecause !== undefined) return;
    const recording: NameRecording = this.isMissing
      ? { isMissing: true, listing: this.listing() }
      : { etagParts: this.served?.etagParts };
    recorder.shareName(recording);
  }

  private isAsServed({ status, body, validators, headersOut }: Request, parts: readonly unknown[]): boolean {
    const fields = headersOut.fields.filter(({ key }) => key === "last-modified" || key === "etag");
    const present = [body, validators, ...fields.map(({ value }) => value)];
    const isInOrder = /^Last-Modified(,ETag)?$/.test(fields.map(({ name }) => name).join());
    return status === 200 && isInOrder && present.every((part) => parts.includes(part));
  }

  /** Whether the name is of a kind that the listener can tell by itself, as tried here with its own call. */
  private look(): boolean {
    const { ownFiles, path, directory } = this;
    const info = ownFiles.inspect("lstat", path);
    if (info === "ENOENT") this.isMissing = true;
    else if (typeof info === "string" || info.kind !== "file" || info.size > SMALL_FILE_BYTES) return false;
    if (blockingVolumeOf(directory.slice(0, -1)) || !isOnLocalDisk(directory)) return false;
    if (!this.isMissing) {
      const opened = ownFiles.open(path);
      ownFiles.closeAll();
      if (typeof opened === "string" || typeof opened.source === "number") return false;
      if (this.ownRecorder.isBefore(strongFromMs(opened.info))) return false;
      this.opened = opened;
      this.info = Object.defineProperty(this.guarded(opened.info), "kind", { value: "file" });
    }
    const found = this.isMissing ? "nothing" : "file";
    if (this.ownRecorder.uncacheableBecause !== undefined || lookUpName(directory, path) !== found) return false;
    this.family.note(`name.in ${directory}`, found);
    return true;
  }

  private listing(): string | undefined {
    const { files, recorder } = this.exchange;
    const directory = this.directory.slice(0, -1);
    const info = files.statDirectory(directory);
    const fact = recorder.facts.get(factKey("list", directory));
    if (typeof info === "string" || !fact || info.size > MAX_LISTED_BYTES) return undefined;
    if (recorder.isBefore(fact.changedMs + QUIET_MS) || isUnsettled(fact, Date.now())) return undefined;
    if (!listings.has(fact.fingerprint)) {
      if (listings.size >= MAX_LISTINGS) listings.clear();
      const names = this.ownFiles.list(directory);
      listings.set(fact.fingerprint, typeof names === "string" ? undefined : encodeNames(names));
    }
    return listings.get(fact.fingerprint);
  }

  private guarded<Value extends object>(value: Value): Value {
    const copy = {};
    for (const [key, member] of Object.entries(value)) {
      const get = (): unknown => {
        if (this.isGuarding) this.family.narrowToOne();
        return member;
      };
      Object.defineProperty(copy, key, { get, enumerable: true, configurable: true });
    }
    return copy as Value;
  }
}

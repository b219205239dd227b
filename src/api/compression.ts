/** What the modules that encode a response share: who accepts what, the headers, and running zlib. */

import { createHash } from "node:crypto";
import type { Transform } from "node:stream";
import type { Zlib } from "node:zlib";
import type { Directive } from "../config/declarations.js";
import { joinBytes, lowerCase, trim } from "../http/bytes.js";
import { splitList } from "../http/fields.js";
import { forbidsContent } from "../http/status.js";
import { isUnsettled } from "../plan/file-facts.js";
import { type Body, chunksOf, FLUSH, type Segment, sizeOf } from "../request/body.js";
import type { OpenFile } from "../request/files.js";
import type { Classifier } from "../request/recorder.js";
import type { Request } from "../request/request.js";
import { type Pause, WorkQueue } from "./costly-work.js";

/** A file up to this size is compressed whole, and the result kept. A larger one streams. */
const MAX_WHOLE_FILE_BYTES = 8 << 20;
/** For each worker thread. The plan cache keeps results for long; this only spans a file's first requests. */
const MAX_MEMO_BYTES = 16 << 20;
const MAX_MEMO_ENTRIES = 512;

const CODINGS = ["br", "gzip"] as const;
export type Coding = (typeof CODINGS)[number];

/** These say that the content is as it was written. */
const PLAIN_CODINGS = new Set(["identity", "7bit", "8bit", "binary"]);

/** As in httpd, a coding must be named: "*" does not count, and of the weights only zero matters. */
function isAccepted(members: readonly string[][], coding: Coding): boolean {
  const member = members.find(([name]) => name === coding);
  return member !== undefined && !member.some((parameter) => /^q=0(\.0*)?$/.test(parameter));
}

const ACCEPTED_CODINGS: Classifier = {
  id: "accepted codings",
  apply(value = "") {
    const members = splitList(lowerCase(value)).map((member) => member.split(";").map(trim));
    return CODINGS.filter((coding) => isAccepted(members, coding)).join(",");
  },
};

export const accepts = (request: Request, coding: Coding): boolean =>
  request.headersIn.classify("Accept-Encoding", ACCEPTED_CODINGS).split(",").includes(coding);

/** The codings that the content has so far, in the order applied. */
export function codingsOf({ contentEncoding, headersOut, errorHeadersOut }: Request): string[] {
  const lists = [...headersOut.getAll("Content-Encoding"), ...errorHeadersOut.getAll("Content-Encoding")];
  return (contentEncoding === undefined ? lists : [contentEncoding]).flatMap((list) => splitList(lowerCase(list)));
}

/** Whether this is the whole content of the response that the client gets. */
export const isWholeResponse = (request: Request): boolean =>
  !request.main && request.status !== 204 && !request.headersOut.has("Content-Range");

export const canEncode = (request: Request): boolean =>
  isWholeResponse(request) && codingsOf(request).every((coding) => PLAIN_CODINGS.has(coding));

export function setCodings(request: Request, codings: readonly string[]): void {
  const value = codings.length > 0 ? codings.join(", ") : undefined;
  request.errorHeadersOut.unset("Content-Encoding");
  for (const name of ["Content-Length", "Content-MD5"]) request.headersOut.unset(name);
  if (value === undefined) request.headersOut.unset("Content-Encoding");
  else request.headersOut.set("Content-Encoding", value);
  if (request.contentEncoding !== undefined) request.contentEncoding = value;
}

export type ETagChange = "AddSuffix" | "NoChange" | "Remove";

/** Unlike httpd, Pinion recognises the new tag in a conditional request. */
export function alterETag(request: Request, change: ETagChange, suffix: string): void {
  const { headersOut, validators } = request;
  if (change === "Remove") headersOut.unset("ETag");
  const etag = headersOut.get("ETag");
  if (change !== "AddSuffix" || !etag?.endsWith('"')) return;
  const altered = `${etag.slice(0, -1)}-${suffix}"`;
  headersOut.set("ETag", altered);
  if (validators) request.validators = { ...validators, etags: [...validators.etags, altered] };
}

export type Engine = Transform & Zlib;

/** Starts some work, and yields the engine's output until that is over. The engine waits while nobody reads. */
async function* outputOf(engine: Engine, start: (finish: () => void) => void): AsyncGenerator<Uint8Array> {
  let isFinished = false;
  let wake = (): void => {};
  const onEvent = (): void => wake();
  engine.on("readable", onEvent).on("close", onEvent);
  start(() => {
    isFinished = true;
    wake();
  });
  try {
    for (;;) {
      if (engine.errored) throw engine.errored;
      const piece: Buffer | null = engine.read();
      if (piece) yield piece;
      else if (isFinished || engine.destroyed) return;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
  } finally {
    engine.off("readable", onEvent).off("close", onEvent);
  }
}

export interface Codec {
  /** Equal only for codecs whose output is. */
  readonly id: string;
  /** zlib's constant for "give out all that you have". */
  readonly flushKind: number;
  create(): Engine;
}

/** zlib works on libuv's threads, so the worker is free for other requests meanwhile. */
export async function* transcode(body: Body, engine: Engine, flushKind: number): AsyncGenerator<Segment> {
  // `outputOf` finds the failure in `errored`.
  engine.on("error", () => {});
  try {
    for await (const chunk of chunksOf(body)) {
      if (engine.readableEnded) return;
      yield* outputOf(engine, (finish) =>
        chunk === FLUSH ? engine.flush(flushKind, finish) : engine.write(chunk, finish),
      );
      if (chunk === FLUSH) yield FLUSH;
    }
    yield* outputOf(engine, (finish) => engine.once("end", finish).end());
  } finally {
    engine.destroy();
  }
}

async function compressWhole(body: Body, codec: Codec, pause: Pause): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  for await (const piece of transcode(body, codec.create(), codec.flushKind)) {
    if (piece instanceof Uint8Array) pieces.push(piece);
    await pause();
  }
  return joinBytes(pieces);
}

/** Together they fill libuv's four threads. Apart, a large body does not keep small ones waiting. */
const smallBodies = new WorkQueue<Uint8Array>("compression", 2);
const largeBodies = new WorkQueue<Uint8Array>("compression", 2);
/** These may wait for their volume, and must not hold the others' places meanwhile. */
const remoteFiles = new WorkQueue<Uint8Array>("compression", 2);
const LARGE_BODY_BYTES = 256 << 10;

/** Results, oldest first. */
const memo = new Map<string, Uint8Array>();

function trimMemo(): void {
  let totalBytes = 0;
  for (const { length } of memo.values()) totalBytes += length;
  for (const [key, { length }] of memo) {
    if (totalBytes <= MAX_MEMO_BYTES && memo.size <= MAX_MEMO_ENTRIES) return;
    memo.delete(key);
    totalBytes -= length;
  }
}

async function compressOnce(request: Request, key: string | undefined, body: Body, codec: Codec): Promise<Uint8Array> {
  const bySize = (sizeOf(body) ?? 0) < LARGE_BODY_BYTES ? smallBodies : largeBodies;
  const queue = body.kind === "file" && body.file.remote ? remoteFiles : bySize;
  const work = (pause: Pause): Promise<Uint8Array> => compressWhole(body, codec, pause);
  if (key === undefined) return queue.run(request, work);
  const bytes = memo.get(key) ?? (await queue.share(request, key, work));
  memo.set(key, bytes);
  trimMemo();
  return bytes;
}

/** Undefined for a file so new that it could change again without its key showing it. */
function contentKey(request: Request, { key, source }: OpenFile): string | undefined {
  // A small file was read some time ago, so only its bytes can say what it held then.
  if (typeof source !== "number") return createHash("sha256").update(source).digest("base64");
  const fact = [...request.inputs.facts.values()].find(({ fingerprint }) => fingerprint === key);
  return fact && !isUnsettled(fact, Date.now()) ? key : undefined;
}

type NoteKind = "Input" | "Output" | "Ratio";

export interface EncodingSettings {
  readonly etagChange: ETagChange;
  /** The names of the notes to leave for the log. */
  readonly notes: ReadonlyMap<NoteKind, string>;
}

function leaveNotes(request: Request, { notes }: EncodingSettings, inputBytes: number, outputBytes: number): void {
  const ratio = inputBytes > 0 ? Math.floor((outputBytes * 100) / inputBytes) : "-";
  const values = { Input: inputBytes, Output: outputBytes, Ratio: ratio };
  for (const [kind, name] of notes) request.notes.set(name, String(values[kind]));
}

type Report = (inputBytes: number, outputBytes: number) => void;

async function* compressStream(body: Body, codec: Codec, report: Report): AsyncGenerator<Segment> {
  const engine = codec.create();
  let outputBytes = 0;
  for await (const piece of transcode(body, engine, codec.flushKind)) {
    if (piece instanceof Uint8Array) outputBytes += piece.length;
    yield piece;
  }
  report(engine.bytesWritten, outputBytes);
}

export interface Encoding {
  readonly coding: Coding;
  readonly codec: Codec;
  readonly settings: EncodingSettings;
  /** The part of the output that the notes leave out. */
  readonly framingBytes: number;
}

/** Compresses the response, and makes its headers say so. */
export async function encode(request: Request, body: Body, encoding: Encoding): Promise<Body> {
  const { coding, codec, settings, framingBytes } = encoding;
  setCodings(request, [...codingsOf(request).filter((earlier) => earlier !== "identity"), coding]);
  alterETag(request, settings.etagChange, coding);
  request.explain(undefined, `compressed with ${coding}`);
  if (forbidsContent(request.status)) return body;
  const report: Report = (input, output) => leaveNotes(request, settings, input, output - framingBytes);
  const size = sizeOf(body) ?? 0;
  if (body.kind === "stream" || size > MAX_WHOLE_FILE_BYTES) {
    if (size > MAX_WHOLE_FILE_BYTES) request.inputs.forbidCaching("it is too large to keep compressed");
    return { kind: "stream", segments: compressStream(body, codec, report) };
  }
  const content = body.kind === "file" ? contentKey(request, body.file) : undefined;
  const key = content === undefined ? undefined : `${codec.id} ${content}`;
  const bytes = await compressOnce(request, key, body, codec);
  report(size, bytes.length);
  return { kind: "bytes", bytes, key };
}

export const ALTER_ETAG: Directive<EncodingSettings> = {
  summary: "What compression does to the ETag. Unlike httpd, Pinion answers 304 to a tag with the suffix.",
  syntax: "AddSuffix|NoChange|Remove",
  default: "AddSuffix",
  context: "server",
  read: (args) => ({ etagChange: args.choice("AddSuffix", "NoChange", "Remove") }),
};

export const FILTER_NOTE: Directive<EncodingSettings> = {
  summary:
    "Leaves the size before or after compression, or their ratio, in a note for the log. " +
    "Unlike in httpd, a response that streams leaves none.",
  syntax: "[Input|Output|Ratio] name",
  context: "server",
  read(args) {
    const first = args.word();
    if (!args.hasMore) return { notes: new Map([["Ratio", first]]) };
    const kind = (["Input", "Output", "Ratio"] as const).find((known) => lowerCase(known) === lowerCase(first));
    return { notes: new Map([[kind ?? args.fail(`"${first}" is not a kind of note`), args.word()]]) };
  },
};

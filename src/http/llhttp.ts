/** Pinion's binding of llhttp's WebAssembly. Its callbacks only note offsets, which keeps a parse under 1 µs. */
import { readFileSync } from "node:fs";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { withLateOptimising } from "./late-optimising.js";

interface Exports {
  readonly memory: { readonly buffer: ArrayBuffer };
  _initialize(): void;
  malloc(bytes: number): number;
  llhttp_alloc(type: number): number;
  llhttp_reset(parser: number): void;
  llhttp_execute(parser: number, at: number, length: number): number;
  llhttp_get_error_pos(parser: number): number;
  llhttp_set_lenient_spaces_after_chunk_size(parser: number, enabled: number): void;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
};

const REQUEST = 1;
const RESPONSE = 2;
const PAUSED = 21;
/** No less than sizeof(llhttp_t), and no more than its allocation. */
const STATE_BYTES = 64;
const MAX_KEPT_SPANS = 4096;
const RECEIVE_BYTES = 1 << 20;
/** The most that can be parsed at once, and so the largest request head. Pages are only touched when used. */
export const SCRATCH_BYTES = 4 << 20;

let base = 0;
/** Reused, since a list that grows for each head would be most of the head's garbage. */
let spans: number[] = [];
let spanCount = 0;
let pausesAtHead = true;
let onBody: (at: number, length: number) => void = () => {};

function noteSpan(start: number, end: number): number {
  spans[spanCount++] = start;
  spans[spanCount++] = end;
  return 0;
}

const noteName = (_: number, at: number, length: number): number => {
  if (!pausesAtHead) return 0;
  noteSpan(at - base, at - base + length);
  return noteSpan(0, 0);
};

const noteValue = (_: number, at: number, length: number): number => {
  if (!pausesAtHead) return 0;
  // A second piece is a folded line, which the caller unfolds before it tries again.
  if (spans[spanCount - 1] !== 0) return -1;
  spanCount -= 2;
  return noteSpan(at - base, at - base + length);
};

/** A thread that starts after ChrootDir or the change of user may not be able to read the file. */
const SHARED_AS = "pinion llhttp";
const binary =
  (getEnvironmentData(SHARED_AS) as Uint8Array | undefined) ??
  readFileSync(new URL("../../native/llhttp.wasm", import.meta.url));
setEnvironmentData(SHARED_AS, binary);
const code = withLateOptimising(() => new WebAssembly.Module(binary));
const wasm = new WebAssembly.Instance(code, {
  env: {
    wasm_on_message_begin: () => 0,
    wasm_on_status: () => 0,
    wasm_on_url: (_: number, at: number, length: number) =>
      pausesAtHead ? noteSpan(at - base, at - base + length) : 0,
    wasm_on_header_field: noteName,
    wasm_on_header_value: noteValue,
    wasm_on_headers_complete: () => (pausesAtHead ? PAUSED : 0),
    wasm_on_body: (_: number, at: number, length: number) => {
      onBody(at, length);
      return 0;
    },
    wasm_on_message_complete: () => PAUSED,
  },
}).exports;

const { llhttp_reset: reset, llhttp_execute: execute, llhttp_get_error_pos: stopOf } = wasm;
wasm._initialize();
const parser = wasm.llhttp_alloc(REQUEST);
const responseParser = wasm.llhttp_alloc(RESPONSE);
wasm.llhttp_set_lenient_spaces_after_chunk_size(parser, 1);
const receiveAt = wasm.malloc(RECEIVE_BYTES);
const scratchAt = wasm.malloc(SCRATCH_BYTES);
// Nothing is allocated from here on, so the memory never grows and these views stay attached.
const memory = Buffer.from(wasm.memory.buffer);
const words = new DataView(wasm.memory.buffer);

/** Bytes received here are parsed where they lie. */
export const receiveBuffer = memory.subarray(receiveAt, receiveAt + RECEIVE_BYTES);

function addressOf(bytes: Buffer, start: number, end: number): number {
  if (bytes === receiveBuffer) return receiveAt + start;
  memory.set(end - start === bytes.length ? bytes : bytes.subarray(start, end), scratchAt);
  return scratchAt;
}

function parseWith(state: number, bytes: Buffer, start: number, end: number): number {
  base = addressOf(bytes, start, end);
  if (spans.length > MAX_KEPT_SPANS) spans = [];
  spanCount = 0;
  pausesAtHead = true;
  reset(state);
  return execute(state, base, end - start) === PAUSED ? stopOf(state) - base : 0;
}

/** Parses one whole request head and returns its length, or 0 if it is incomplete or refused. */
export const parseHead = (bytes: Buffer, start: number, end: number): number => parseWith(parser, bytes, start, end);

export const parseResponseHead = (bytes: Buffer, start: number, end: number): number =>
  parseWith(responseParser, bytes, start, end);

/** Offsets in the head that was parsed last: a request's target has two, then each field four (name, value). */
export const lastSpans = (): number[] => spans.slice(0, spanCount);

/** Four bytes of that head. */
export const parsedWord = (offset: number): number => words.getInt32(base + offset, true);

/** A longer tail is not whole. */
export const MAX_TAIL_BYTES = 64 * 1024;

const CHUNKED_HEAD = Buffer.from("POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n");

/** Decodes one chunked body. All connections share one parser, so its state is put aside between reads. */
export class ChunkedParser {
  isComplete = false;
  /** If it is kept: what has come since the last piece of content. At the end, that is the last chunk and the trailers. */
  tail = "";
  private readonly state = Buffer.alloc(STATE_BYTES);

  constructor(private readonly keepsTail = false) {
    reset(parser);
    memory.copy(this.state, 0, parser, parser + STATE_BYTES);
    this.parse(CHUNKED_HEAD, 0, CHUNKED_HEAD.length, () => {});
    this.tail = "";
  }

  /** Returns how many bytes belonged to the body, or -1 if it is malformed. A piece is valid during its call only. */
  parse(bytes: Buffer, start: number, end: number, onPiece: (piece: Buffer) => void): number {
    const length = Math.min(end - start, SCRATCH_BYTES);
    base = addressOf(bytes, start, start + length);
    pausesAtHead = false;
    let tailAt = base;
    onBody = (at, size) => {
      if (size === 0) return;
      this.tail = "";
      tailAt = at + size;
      onPiece(memory.subarray(at, tailAt));
    };
    this.state.copy(memory, parser);
    const result = execute(parser, base, length);
    memory.copy(this.state, 0, parser, parser + STATE_BYTES);
    this.isComplete = result === PAUSED;
    if (!this.isComplete && result !== 0) return -1;
    const stop = this.isComplete ? stopOf(parser) : base + length;
    if (this.keepsTail && this.tail.length <= MAX_TAIL_BYTES) this.tail += memory.toString("latin1", tailAt, stop);
    return stop - base;
  }
}

/** An Http2Connection with a socket, a cache and workers that do nothing until they are told to. */
import assert from "node:assert/strict";
import { setImmediate as settle } from "node:timers/promises";
import { ReadyPlan } from "#src/cache/ready-plan.js";
import { DEFAULT_HTTP2, NO_READ_TIMEOUT } from "#src/config/policy.js";
import { Http2Connection } from "#src/mpm/listener/http2/connection.js";
import { clock } from "#src/system/clock.js";
import { bytesOf, lend } from "../inputs.js";

const PIECE_BYTES = 20_000;
const PATTERN = Array.from({ length: 251 }, (_, at) => String.fromCharCode(at)).join("");

export const contentOf = (size) => "".padEnd(size, PATTERN);

/** Limits that short conversations can reach. */
const SERVER = {
  maxLineBytes: 200,
  maxFieldBytes: 200,
  maxFields: 12,
  timeoutMs: 60_000,
  keepAliveTimeoutMs: 5000,
  headTimeout: NO_READ_TIMEOUT,
  bodyTimeout: NO_READ_TIMEOUT,
  http2: { ...DEFAULT_HTTP2, maxStreams: 6, windowBytes: 100, allowsWebSockets: true },
};

function planOf(status, content) {
  const body = content === undefined ? { kind: "stream" } : { kind: "bytes", bytes: bytesOf(content) };
  const plan = { server: 0, status, fields: "", body, maxBodyBytes: 1e5, closes: false, messages: [], logs: [] };
  return new ReadyPlan(plan, body.bytes);
}

/** A worker's text must hold the lines that the client's fields stand for, and no others. */
function checkHead({ text, spans }) {
  const lines = text.split("\r\n");
  assert.equal(lines.length, 3 + (spans.length - 2) / 4);
  assert.doesNotMatch(lines.join(""), /[\0\r\n]/);
  assert.match(lines[0], /^[^ ]+ [^ ]+ HTTP\/2\.0$/);
}

/**
 * /cached/N, /made/N and /streamed/N have N bytes of content, and /echo returns the request's. If `isInstant`,
 * everything is answered at once and without content. `onOutput` gets what the server writes.
 */
export class FakeListener {
  /** What the workers have yet to do. */
  jobs = [];
  openSources = 0;
  isClosed = false;
  hasEnded = false;
  isClosing = false;
  closings = 0;
  /** Whole requests that are carried out though their client has left. */
  orphans = 0;

  constructor(onOutput, isInstant = false) {
    const close = () => {
      this.hasEnded = true;
      this.isClosing = true;
    };
    this.socket = {
      isCongested: false,
      unsentBytes: 0,
      writeCopy: (bytes, start, end) => {
        assert.ok(!this.hasEnded || this.isClosing, "wrote after the end of output");
        if (!this.hasEnded) onOutput(bytes.toString("latin1", start, end));
      },
      setReading() {},
      end: () => {
        this.hasEnded = true;
      },
      close,
      abort: close,
    };
    this.services = {
      policy: { servers: [SERVER] },
      cache: { find: (head) => (isInstant ? planOf(200, "") : this.cached(head)), isInLongTail: () => false },
      dispatcher: {
        submit: (transaction, refusal) =>
          this.jobs.push(() => transaction.isAbandoned || this.plan(transaction, refusal)),
      },
      logs: { say() {}, sayRarely() {} },
      counters: {},
      isDraining: false,
      onLingering() {},
      add: () => this.orphans++,
      onClosed: (closed) => (closed === this.connection ? this.closings++ : this.orphans--),
    };
    this.connection = new Http2Connection(this.services, SERVER, this.socket, { clientAddress: "127.0.0.1" });
  }

  cached({ path }) {
    const size = /^\/cached\/(\d{1,5})$/.exec(path)?.[1];
    return size && planOf(200, contentOf(Number(size)));
  }

  plan(transaction, refusal) {
    if (refusal) return transaction.onPlan(planOf(refusal, "refused"));
    const { head } = transaction;
    checkHead(head);
    if (head.path === "/echo")
      return transaction.onPlan(
        planOf(200),
        this.source(() => transaction.readBody()),
      );
    const [, kind, size = 0] = /^\/(made|streamed)\/(\d{1,5})$/.exec(head.path) ?? [];
    let rest = bytesOf(contentOf(Number(size)));
    if (kind !== "streamed") return transaction.onPlan(planOf(kind ? 200 : 404, rest));
    const next = async () => {
      const piece = rest.subarray(0, PIECE_BYTES);
      rest = rest.subarray(PIECE_BYTES);
      return piece.length > 0 ? piece : undefined;
    };
    transaction.onPlan(planOf(200), this.source(next));
  }

  source(next) {
    let [isPulling, isCancelled] = [false, false];
    const deliver = (piece) => {
      isPulling = false;
      if (!isCancelled) source.onPiece(piece);
    };
    const source = {
      pull: () => {
        assert.ok(!isPulling && !isCancelled, "pulled a source that owed a piece, or was cancelled");
        isPulling = true;
        this.jobs.push(() => isCancelled || next().then((piece) => this.jobs.push(() => deliver(piece))));
      },
      cancel: () => {
        if (!isCancelled) this.openSources--;
        isCancelled = true;
      },
    };
    this.openSources++;
    return source;
  }

  receive(piece) {
    if (!this.isClosing) lend(piece, (bytes, start, end) => this.connection.onData(bytes, start, end));
  }

  /** Something other than the client's bytes happens. */
  async happen(event) {
    const { connection, socket } = this;
    if (this.isClosing) this.close();
    if (event === "work") {
      for (const job of this.jobs.splice(0)) job();
      await settle();
    } else if (this.isClosed) return;
    else if (event === "congestion") socket.isCongested = true;
    else if (event === "drain" && socket.isCongested) {
      socket.isCongested = false;
      connection.onDrain();
    } else if (event === "shutdown") {
      this.services.isDraining = true;
      connection.drain();
    } else if (event === "end") connection.onEnd();
    else if (typeof event === "number") {
      clock.steadyMs += event;
      connection.tick();
    }
  }

  close() {
    if (this.isClosed) return;
    this.socket.close();
    this.isClosed = true;
    this.connection.onClose();
  }
}

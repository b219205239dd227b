import http2, { type Http2Server, type ServerHttp2Session, type ServerHttp2Stream } from "node:http2";
import type net from "node:net";
import { Duplex } from "node:stream";
import type { ServerPolicy } from "../../../config/policy.js";
import type { Peer } from "../../../plan/inputs.js";
import type { ActiveRequest, Activity } from "../../../plan/scoreboard.js";
import { clock } from "../../../system/clock.js";
import { Roster } from "../../../system/roster.js";
import type { Socket } from "../../../transport/transport.js";
import type { Managed, Services } from "../services.js";
import { toHead } from "./headers.js";
import { Http2Stream } from "./stream.js";

/** A reset frees a stream at no cost to the client, so resets are rationed: this many at once, and more each second. */
const RESET_BURST = 500;
const RESETS_PER_SECOND = 50;
/** How long a GOAWAY has to leave, once no stream is open. */
const FAREWELL_MS = 2000;
/** After a download the kernel may hold much of it, which a WINDOW_UPDATE to a closed socket would destroy. */
const LONG_FAREWELL_MS = 30_000;
const DOWNLOAD_BYTES = 64 * 1024;
/** Less output than this is not progress: it may be only the answers to pings. */
const PROGRESS_BYTES = 4096;
const MAX_HEADER_LIST_BYTES = 128 * 1024;
const { NGHTTP2_ENHANCE_YOUR_CALM, NGHTTP2_FLAG_END_STREAM } = http2.constants;

const servers = new WeakMap<ServerPolicy, Http2Server>();

const ignore = (): void => {};

function makeServer({
  http2: { maxStreams, windowBytes },
  maxFields,
  maxFieldBytes,
  maxLineBytes,
}: ServerPolicy): Http2Server {
  return http2.createServer({
    // Twice the limits, so that a request just beyond them still gets its 431.
    maxHeaderListPairs: 2 * (maxFields || 16_384) + 8,
    // In MB. Every stream may hold a piece of its body.
    maxSessionMemory: 10 + Math.ceil(maxStreams / 8),
    settings: {
      maxConcurrentStreams: maxStreams,
      initialWindowSize: windowBytes,
      maxHeaderListSize: Math.max(MAX_HEADER_LIST_BYTES, 2 * (maxFieldBytes + maxLineBytes)),
    },
  });
}

/** The servers never listen. They are Node's only public way to make a session of a socket. */
function openSession(policy: ServerPolicy, socket: net.Socket): ServerHttp2Session {
  const server = servers.get(policy) ?? makeServer(policy);
  servers.set(policy, server);
  let opened: ServerHttp2Session | undefined;
  server.once("session", (session) => {
    opened = session;
  });
  server.emit("connection", socket);
  return opened as ServerHttp2Session;
}

/** An HTTP/2 connection on node:http2. Its streams take the same path as HTTP/1 requests. */
export class Http2Connection implements Managed {
  position = -1;
  private readonly session: ServerHttp2Session;
  private readonly streams = new Roster<Http2Stream>();
  private readonly socket: net.Socket;
  private bytesWritten = 0;
  private served = 0;
  private idleSinceMs = clock.steadyMs;
  private isLeaving = false;
  private farewellMs = FAREWELL_MS;
  private movedBytes = 0;
  private movedMs = 0;
  private resetsLeft = RESET_BURST;
  private resetsCountedMs = clock.steadyMs;

  constructor(
    private readonly services: Services,
    private readonly server: ServerPolicy,
    beneath: Socket,
    private readonly peer: Peer,
  ) {
    let onDrained: (() => void) | undefined;
    const socket = new Duplex({
      read: ignore,
      write: (bytes: Buffer, _encoding, done) => {
        this.bytesWritten += bytes.length;
        beneath.writeCopy(bytes, 0, bytes.length);
        if (beneath.isCongested) onDrained = done;
        else done();
      },
      final: () => beneath.end(),
      destroy: () => beneath.close(),
    }) as net.Socket;
    this.socket = socket;
    beneath.handler = {
      onData: (bytes, start, end) => this.onData(bytes, start, end),
      onEnd: () => socket.destroy(),
      onDrain() {
        const done = onDrained;
        onDrained = undefined;
        done?.();
      },
      onClose: () => {
        this.abort();
        services.onClosed(this, false);
      },
    };
    this.session = openSession(server, socket).on("error", ignore).removeAllListeners("stream");
    this.session.on("stream", (stream: ServerHttp2Stream, _headers: unknown, flags: number, raw: string[] = []) => {
      stream.on("error", ignore);
      services.turns.later(() => this.begin(stream, raw, (flags & NGHTTP2_FLAG_END_STREAM) === 0));
    });
  }

  get activity(): Activity {
    const [first] = this.streams.all;
    return first?.activity ?? (this.isLeaving ? "closing" : this.served > 0 ? "keepAlive" : "reading");
  }

  get activeRequests(): ActiveRequest[] {
    return this.streams.all.map((stream) => stream.transaction.describe(stream.activity));
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.socket.push(Buffer.from(bytes.subarray(start, end)));
  }

  tick(): void {
    if (this.streams.size > 0) return this.tickStreams();
    const { keepAliveTimeoutMs, headTimeout, timeoutMs } = this.server;
    const idleMs = clock.steadyMs - this.idleSinceMs;
    if (this.isLeaving) {
      if (idleMs > this.farewellMs) this.abort();
    } else if (
      idleMs > (this.served > 0 ? keepAliveTimeoutMs : Math.min(headTimeout.initialMs || timeoutMs, timeoutMs))
    )
      this.leave();
  }

  /** A new connection is first allowed its request, which its client would not know to send again elsewhere. */
  drain(): void {
    if (this.served > 0) this.leave();
  }

  shed(): boolean {
    const isIdle = this.activity === "keepAlive";
    if (!isIdle) return false;
    this.leave();
    this.farewellMs = 0;
    return true;
  }

  abort(): void {
    this.session.destroy();
    this.socket.destroy();
  }

  private tickStreams(): void {
    const { bytesWritten } = this;
    if (bytesWritten - this.movedBytes >= PROGRESS_BYTES) {
      this.movedBytes = bytesWritten;
      this.movedMs = clock.steadyMs;
    }
    for (const stream of this.streams.all) stream.tick(this.movedMs);
  }

  /** Sends GOAWAY. Open streams are finished, and the connection then closes. */
  private leave(): void {
    if (this.isLeaving) return;
    this.isLeaving = true;
    this.idleSinceMs = clock.steadyMs;
    this.session.close();
  }

  private begin(stream: ServerHttp2Stream, raw: readonly string[], hasBody: boolean): void {
    if (stream.closed || stream.destroyed) return this.countReset();
    const { services, server } = this;
    const carrier = new Http2Stream(services, server, stream, toHead(raw, hasBody, server), this.peer, this.served++);
    this.streams.add(carrier);
    stream.on("close", () => {
      this.streams.delete(carrier);
      this.idleSinceMs = clock.steadyMs;
      if (carrier.isBroken) this.countReset();
      else if (carrier.transaction.bytesOut > DOWNLOAD_BYTES)
        this.farewellMs = Math.min(LONG_FAREWELL_MS, server.timeoutMs);
      carrier.onClose();
    });
    carrier.transaction.begin();
    if (services.isDraining) this.drain();
  }

  private countReset(): void {
    if (this.session.destroyed) return;
    const earned = ((clock.steadyMs - this.resetsCountedMs) / 1000) * RESETS_PER_SECOND;
    this.resetsCountedMs = clock.steadyMs;
    this.resetsLeft = Math.min(RESET_BURST, this.resetsLeft + earned) - 1;
    if (this.resetsLeft >= 0) return;
    this.services.logs.say(
      "warn",
      `[client ${this.peer.clientAddress}] resets streams too fast, and is disconnected`,
      "http2",
    );
    this.isLeaving = true;
    this.farewellMs = FAREWELL_MS;
    this.session.destroy(new Error("too many resets"), NGHTTP2_ENHANCE_YOUR_CALM);
  }
}

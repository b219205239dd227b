import type { ServerPolicy } from "../../../config/policy.js";
import { FrameReader } from "../../../http/http2/frame-reader.js";
import {
  ConnectionError,
  ErrorCode,
  GOAWAY,
  INITIAL_WINDOW_BYTES,
  MAX_STREAM_ID,
  PING,
  SETTINGS,
  WINDOW_UPDATE,
} from "../../../http/http2/frames.js";
import { type Entry, Setting, writeSettings } from "../../../http/http2/settings.js";
import type { Peer } from "../../../http/peer.js";
import type { ActiveRequest, Activity } from "../../../plan/scoreboard.js";
import { clock } from "../../../system/clock.js";
import type { Socket, SocketHandler } from "../../../transport/transport.js";
import type { Managed, Services } from "../services.js";
import { flush, writeFrame, writeNumbers } from "./output.js";
import { maxListBytesFor, Receiver, type ReceiverOwner } from "./receiver.js";
import { connectionWindowFor, Session } from "./session.js";

/** How long requests that were on their way when GOAWAY left are waited for, if the client does not answer a PING. */
const WARNING_MS = 1000;
/** How long the client has to close, once output has ended. */
const FAREWELL_MS = 2000;
/** After a download the kernel may hold much of it, which a WINDOW_UPDATE to a closed socket would destroy. */
const LONG_FAREWELL_MS = 30_000;
/** A client that sends and does not read is not read either, once this much output waits for it. */
const MAX_UNSENT_BYTES = 1 << 20;
/** RFC 9113 §9.2.2: in TLS 1.2, a cipher needs an ephemeral key and authenticated encryption. */
const MODERN_CIPHER = /^(TLS_|(EC)?DHE-.*(GCM|CCM|CHACHA20))/;

enum Stage {
  Open,
  /** GOAWAY has told the client to open no more streams, and those on their way are still taken (RFC 9113 §6.8). */
  Warned,
  /** GOAWAY has named the last stream. */
  Leaving,
  Lingering,
  Closed,
}

const isAdequate = ({ peer: { tls }, server }: Session): boolean =>
  tls?.cipher === undefined || !server.http2.needsModernTls || MODERN_CIPHER.test(tls.cipher);

function settingsOf(server: ServerPolicy): Entry[] {
  const { maxStreams, windowBytes, allowsWebSockets } = server.http2;
  const entries: Entry[] = [
    [Setting.MaxConcurrentStreams, maxStreams],
    [Setting.InitialWindowSize, windowBytes],
    [Setting.MaxHeaderListSize, maxListBytesFor(server)],
    [Setting.NoRfc7540Priorities, 1],
  ];
  return allowsWebSockets ? [...entries, [Setting.EnableConnectProtocol, 1]] : entries;
}

/** An HTTP/2 connection, from its preface to its close. Its streams take the same path as HTTP/1 requests. */
export class Http2Connection implements SocketHandler, Managed, ReceiverOwner {
  position = -1;
  private stage = Stage.Open;
  /** When the stage began, and when the socket last took output, in whole milliseconds. */
  private sinceMs = 0;
  private drainedMs = 0;
  private lastUnsentBytes = -1;
  private farewellMs = 0;
  private readonly session: Session;
  private readonly receiver: Receiver;
  private readonly reader: FrameReader;

  constructor(
    private readonly services: Services,
    server: ServerPolicy,
    private readonly socket: Socket,
    peer: Peer,
  ) {
    this.session = new Session(services, server, socket, peer, this);
    this.receiver = new Receiver(this.session, this);
    this.reader = new FrameReader(this.receiver);
    socket.handler = this;
    writeFrame(socket, SETTINGS, 0, 0, writeSettings(settingsOf(server)));
    const moreBytes = connectionWindowFor(server) - INITIAL_WINDOW_BYTES;
    if (moreBytes > 0) writeNumbers(socket, WINDOW_UPDATE, 0, moreBytes);
    flush();
  }

  get activity(): Activity {
    const { streams, served } = this.session;
    if (this.stage >= Stage.Lingering) return "closing";
    if (this.socket.isCongested) return "writing";
    return streams.open[0]?.activity ?? (served > 0 ? "keepAlive" : "reading");
  }

  get activeRequests(): ActiveRequest[] {
    return this.session.streams.open.map((stream) => stream.transaction.describe(stream.activity));
  }

  onData(bytes: Buffer, start: number, end: number): void {
    const { session, socket } = this;
    if (this.stage >= Stage.Lingering) return;
    this.receiver.earlierId = session.streams.lastId;
    session.isBusy = true;
    try {
      if (session.served === 0 && !isAdequate(session))
        throw new ConnectionError(
          ErrorCode.InadequateSecurity,
          "uses a version of TLS or a cipher that H2ModernTLSOnly forbids",
        );
      this.reader.read(bytes, start, end);
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      this.fail(error);
    }
    session.isBusy = false;
    if (this.services.isDraining) this.drain();
    session.proceed();
    if (socket.isCongested && socket.unsentBytes > MAX_UNSENT_BYTES) socket.setReading(false);
  }

  /** Without WINDOW_UPDATE, little more could be sent to it. */
  onEnd(): void {
    this.linger(FAREWELL_MS);
    this.socket.close();
  }

  onDrain(): void {
    this.lastUnsentBytes = -1;
    this.socket.setReading(true);
    if (this.stage >= Stage.Lingering) this.sinceMs = Math.floor(clock.steadyMs);
    else this.session.proceed();
  }

  onClose(): void {
    const wasLingering = this.stage === Stage.Lingering;
    this.stage = Stage.Closed;
    this.session.abandon();
    this.services.onClosed(this, wasLingering);
  }

  onIdle(): void {
    if (this.stage !== Stage.Leaving) return;
    const { hasMoved, server } = this.session;
    this.linger(hasMoved ? Math.min(LONG_FAREWELL_MS, server.timeoutMs) : FAREWELL_MS);
    this.socket.end();
  }

  onPingAnswered(): void {
    if (this.stage === Stage.Warned) this.nameLastStream(ErrorCode.NoError);
  }

  onGoAway(): void {
    if (this.stage < Stage.Leaving) this.nameLastStream(ErrorCode.NoError);
  }

  tick(): void {
    const { session, socket } = this;
    const { keepAliveTimeoutMs, headTimeout, timeoutMs } = session.server;
    if (socket.isCongested) {
      const { unsentBytes } = socket;
      // It may grow by the answers to pings, which is no progress.
      if (this.lastUnsentBytes < 0 || unsentBytes < this.lastUnsentBytes) this.drainedMs = Math.floor(clock.steadyMs);
      this.lastUnsentBytes = unsentBytes;
      if (clock.steadyMs - this.drainedMs > timeoutMs) return socket.abort();
    } else if (this.stage >= Stage.Lingering) {
      if (clock.steadyMs - this.sinceMs > this.farewellMs) socket.close();
    } else if (this.stage === Stage.Open && session.streams.open.length === 0) {
      const allowedMs =
        session.served > 0 ? keepAliveTimeoutMs : Math.min(headTimeout.initialMs || timeoutMs, timeoutMs);
      if (clock.steadyMs - session.idleSinceMs > allowedMs) this.warn();
    }
    const isOverdue = this.stage === Stage.Warned && clock.steadyMs - this.sinceMs > WARNING_MS;
    if (isOverdue) this.nameLastStream(ErrorCode.NoError);
    if (isOverdue || session.streams.open.length > 0) session.tick();
  }

  /** A new connection is first allowed its request, which its client would not know to send again elsewhere. */
  drain(): void {
    if (this.session.served > 0) this.warn();
  }

  isMovable(sinceMs: number): boolean {
    const { served, streams, idleSinceMs } = this.session;
    return this.stage === Stage.Open && served > 1 && (streams.open.length > 0 || idleSinceMs >= sinceMs);
  }

  move(): void {
    this.warn();
  }

  shed(): boolean {
    const isIdle = this.activity === "keepAlive";
    if (isIdle) this.abort();
    return isIdle;
  }

  abort(): void {
    if (this.activity !== "keepAlive") return this.socket.abort();
    this.onGoAway();
    this.onEnd();
  }

  private warn(): void {
    if (this.stage !== Stage.Open) return;
    this.enter(Stage.Warned);
    writeNumbers(this.socket, GOAWAY, 0, MAX_STREAM_ID, ErrorCode.NoError);
    writeNumbers(this.socket, PING, 0, 0, 0);
    flush();
  }

  private nameLastStream(code: ErrorCode): void {
    const { receiver } = this;
    receiver.maxId = Math.min(receiver.maxId, Math.max(0, this.session.streams.lastId));
    writeNumbers(this.socket, GOAWAY, 0, receiver.maxId, code);
    this.enter(Stage.Leaving);
  }

  private fail({ code, message }: ConnectionError): void {
    const level = code === ErrorCode.EnhanceYourCalm ? "warn" : "info";
    this.services.logs.say(
      level,
      `[client ${this.session.peer.clientAddress}] ${message}, and is disconnected`,
      "http2",
    );
    this.nameLastStream(code);
    this.linger(FAREWELL_MS);
    this.socket.end();
  }

  /** Closing a socket that has unread input resets it, which can destroy what is on its way to the client. */
  private linger(farewellMs: number): void {
    flush();
    if (this.stage >= Stage.Lingering) return;
    this.enter(Stage.Lingering);
    this.farewellMs = farewellMs;
    this.session.abandon();
    this.services.onLingering();
  }

  private enter(stage: Stage): void {
    this.stage = stage;
    this.sinceMs = Math.floor(clock.steadyMs);
  }
}

import type net from "node:net";
import { receiveBuffer } from "../http/llhttp.js";
import {
  type Addon,
  checked,
  endpoint,
  endpointAddress,
  endpointPort,
  errorName,
  WOULD_BLOCK,
} from "../system/addon.js";
import { clock } from "../system/clock.js";
import { ADD, NativeSocket, READABLE, REMOVE, type Stager, WRITABLE } from "./native-socket.js";
import type { Pacer } from "./pacer.js";
import { StreamSocket } from "./stream-socket.js";
import type { Acceptor, ListeningSocket, Socket, Transport } from "./transport.js";
import type { Turns } from "./turns.js";

const FAILED = 4;
const LISTENING = 8;

const MAX_EVENTS = 256;
const MAX_SENDS = 1024;
const OUTPUT_BYTES = 512 * 1024;
/** Staged output is sent once it reaches this, while it is still in the processor's cache. */
const EAGER_FLUSH_BYTES = 128 * 1024;
/** After a turn with this many events, more have probably come. Node's own work waits this long at most. */
const BUSY_EVENTS = 2;
const MAX_BUSY_MS = 1;
const MAX_ACCEPTS_PER_TURN = 64;
/** A drained socket may write again at once. After this many rounds, other work gets its turn first. */
const MAX_FLUSH_ROUNDS = 4;

/** The transport over the addon: it reads every ready socket in one call, and sends all their answers in another. */
export class NativeLoop implements Transport, Stager {
  /** Four numbers each: descriptor, flags, start and length. */
  private readonly events = new Int32Array(MAX_EVENTS * 4);
  /** Four numbers each: descriptor, whether more follows (then the result), start and length. */
  private readonly sends = new Int32Array(MAX_SENDS * 4);
  private readonly output = Buffer.allocUnsafeSlow(OUTPUT_BYTES);
  private outputLength = 0;
  private readonly staged: NativeSocket[] = [];
  private unsettled: NativeSocket[] = [];
  private readonly sockets: (NativeSocket | undefined)[] = [];
  private readonly listening = new Map<number, ListeningSocket>();
  private openSockets = 0;
  private isAccepting = true;
  private willFlush = false;

  constructor(
    readonly addon: Addon,
    private readonly acceptor: Acceptor,
    private readonly turns: Turns,
    private readonly pacer: Pacer,
  ) {
    checked(addon.startLoop(this.events, receiveBuffer, this.sends, this.output, () => this.onReady()));
  }

  listen(socket: ListeningSocket): void {
    this.listening.set(socket.fd, socket);
    checked(this.addon.watchSocket(socket.fd, ADD, READABLE | LISTENING));
  }

  resumeAccepting(): void {
    this.setAccepting(true);
  }

  stopListening(): void {
    for (const fd of this.listening.keys()) this.addon.closeSocket(fd);
    this.listening.clear();
  }

  /** Node has resolved the name and tried each address. It has no public way to part with the descriptor. */
  adopt(stream: net.Socket): Socket {
    const fd = this.addon.duplicate((stream as { _handle?: { fd?: number } })._handle?.fd ?? -1);
    if (fd < 0) return new StreamSocket(stream, this.turns);
    stream.destroy();
    const socket = this.enrol(new NativeSocket(this, fd, undefined, "-", 0));
    socket.watch();
    return socket;
  }

  stage(socket: NativeSocket, bytes: Uint8Array): boolean {
    const { staged, sends, outputLength } = this;
    if (outputLength + bytes.length > OUTPUT_BYTES) return false;
    if (!socket.isStaged) {
      if (staged.length === MAX_SENDS) return false;
      const at = staged.length * 4;
      sends[at] = socket.fd;
      sends[at + 2] = outputLength;
      socket.isStaged = true;
      staged.push(socket);
      this.flushSoon();
    } else if (staged[staged.length - 1] !== socket) return false;
    this.output.set(bytes, outputLength);
    this.outputLength += bytes.length;
    const last = staged.length * 4 - 1;
    sends[last] = this.outputLength - (sends[last - 1] as number);
    return true;
  }

  settleLater(socket: NativeSocket): void {
    this.unsettled.push(socket);
    this.flushSoon();
  }

  release(socket: NativeSocket): void {
    this.sockets[socket.fd] = undefined;
    this.openSockets--;
    if (socket.isWatched) this.addon.closeSocket(socket.fd);
    else this.addon.closeFile(socket.fd);
  }

  disown(socket: NativeSocket): void {
    this.sockets[socket.fd] = undefined;
    this.openSockets--;
    if (socket.isWatched) this.addon.watchSocket(socket.fd, REMOVE, 0);
  }

  /** While it is busy, the next turn follows without the cost of going round Node's loop. */
  private onReady(): void {
    const untilMs = clock.steadyMs + MAX_BUSY_MS;
    while (this.turn() >= BUSY_EVENTS && clock.steadyMs < untilMs);
  }

  /** Returns how many events and new connections it had. */
  private turn(): number {
    const { pacer } = this;
    const count = this.addon.poll(pacer.isPacing ? Math.floor(pacer.pauseMs(performance.now()) * 1000) : 0);
    if (count === 0) return 0;
    const wasScheduled = this.willFlush;
    this.willFlush = true;
    const listeners = this.dispatch(count);
    pacer.events += count;
    pacer.onTurn(clock.steadyMs, this.openSockets);
    // Last, so that a descriptor is never reused while events about its earlier socket are still to be read.
    const newcomers = listeners?.flatMap((fd) => this.acceptFrom(fd));
    if (newcomers) this.readNewcomers(newcomers);
    this.flush(wasScheduled);
    if (newcomers) for (const socket of newcomers) socket.watch();
    return count + (newcomers?.length ?? 0);
  }

  /** Acts on events, and returns the listening sockets among them. */
  private dispatch(count: number): number[] | undefined {
    const { events, pacer } = this;
    let listeners: number[] | undefined;
    this.acceptor.beginTurn();
    for (let at = 0; at < count * 4; at += 4) {
      const flags = events[at + 1] as number;
      const socket = this.sockets[events[at] as number];
      if (flags === LISTENING) listeners = [...(listeners ?? []), events[at] as number];
      else if (flags === FAILED) socket?.abort();
      else if (socket) {
        if (socket.pacedWindow !== pacer.window && socket.listener) pacer.clients++;
        socket.pacedWindow = pacer.window;
        if (flags & WRITABLE) socket.onWritable();
        if (flags & READABLE) socket.onReadable(receiveBuffer, events[at + 2] as number, events[at + 3] as number);
        if (this.outputLength >= EAGER_FLUSH_BYTES) this.sendStaged();
      }
    }
    return listeners;
  }

  /** A request has usually come by the time its connection is accepted. If it is the only one, epoll is never needed. */
  private readNewcomers(newcomers: readonly NativeSocket[]): void {
    const count = Math.min(newcomers.length, MAX_EVENTS);
    if (count === 0) return;
    for (let i = 0; i < count; i++) {
      this.events[i * 4] = (newcomers[i] as NativeSocket).fd;
      this.events[i * 4 + 1] = READABLE;
    }
    this.addon.readSockets(count);
    this.dispatch(count);
  }

  private acceptFrom(listenerFd: number): NativeSocket[] {
    const accepted: NativeSocket[] = [];
    for (let count = 0; count < MAX_ACCEPTS_PER_TURN; count++) {
      const listener = this.listening.get(listenerFd);
      if (!listener) break;
      if (!this.acceptor.admits()) {
        this.setAccepting(false);
        break;
      }
      const fd = this.addon.accept(listenerFd, endpoint);
      if (fd === WOULD_BLOCK) break;
      if (fd < 0) {
        if (errorName(fd) === "ECONNABORTED") continue;
        this.setAccepting(false);
        this.acceptor.onAcceptError(errorName(fd));
        break;
      }
      const socket = this.enrol(new NativeSocket(this, fd, listener, endpointAddress(), endpointPort()));
      accepted.push(socket);
      this.acceptor.onConnection(socket);
    }
    return accepted;
  }

  private enrol(socket: NativeSocket): NativeSocket {
    while (this.sockets.length < socket.fd) this.sockets.push(undefined);
    this.sockets[socket.fd] = socket;
    this.openSockets++;
    return socket;
  }

  private setAccepting(isAccepting: boolean): void {
    if (isAccepting === this.isAccepting) return;
    this.isAccepting = isAccepting;
    for (const fd of this.listening.keys())
      this.addon.watchSocket(fd, isAccepting ? ADD : REMOVE, READABLE | LISTENING);
  }

  private flushSoon(): void {
    if (this.willFlush) return;
    this.willFlush = true;
    setImmediate(() => this.flush(false));
  }

  private flush(isStillScheduled: boolean): void {
    this.willFlush = true;
    for (let round = 0; round < MAX_FLUSH_ROUNDS; round++) {
      this.sendStaged();
      const { unsettled } = this;
      if (unsettled.length === 0) break;
      this.unsettled = [];
      for (const socket of unsettled) socket.settle();
    }
    this.willFlush = isStillScheduled;
    if (this.staged.length > 0 || this.unsettled.length > 0) this.flushSoon();
  }

  private sendStaged(): void {
    const { staged, sends } = this;
    if (staged.length === 0) return;
    for (let i = 0; i < staged.length; i++) sends[i * 4 + 1] = (staged[i] as NativeSocket).hasMore ? 1 : 0;
    this.addon.sendStaged(staged.length);
    for (let i = 0; i < staged.length; i++) {
      const socket = staged[i] as NativeSocket;
      const result = sends[i * 4 + 1] as number;
      const length = sends[i * 4 + 3] as number;
      socket.isStaged = false;
      if (result === length) continue;
      const start = sends[i * 4 + 2] as number;
      if (result < 0 && result !== WOULD_BLOCK) socket.abort();
      else socket.putBack(new Uint8Array(this.output.subarray(start + Math.max(result, 0), start + length)));
    }
    staged.length = 0;
    this.outputLength = 0;
  }
}

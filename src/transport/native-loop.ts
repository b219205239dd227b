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
import { ADD, NativeSocket, READABLE, REMOVE, type SocketOwner, WRITABLE } from "./native-socket.js";
import { Outbox } from "./outbox.js";
import type { Pacer } from "./pacer.js";
import type { Tls } from "./tls.js";
import {
  type Acceptor,
  type Attempt,
  type Destination,
  type ListeningSocket,
  NO_HANDLER,
  type Socket,
  type Transport,
} from "./transport.js";

const FAILED = 4;
const LISTENING = 8;

const MAX_EVENTS = 256;
const MAX_ACCEPTS_PER_TURN = 64;

/** The transport over the addon: it reads every ready socket in one call, and sends all their answers in another. */
export class NativeLoop implements Transport, SocketOwner {
  /** Four numbers each: descriptor, flags, start and length. */
  private readonly events = new Int32Array(MAX_EVENTS * 4);
  readonly outbox: Outbox;
  private readonly sockets: (NativeSocket | undefined)[] = [];
  private readonly listening = new Map<number, ListeningSocket>();
  upstreamsHeardTurn = -1;
  private openSockets = 0;
  private outgoingSockets = 0;
  private isAccepting = true;

  constructor(
    readonly addon: Addon,
    private readonly acceptor: Acceptor,
    private readonly pacer: Pacer,
    readonly tls: Tls,
  ) {
    this.outbox = new Outbox(addon);
    const { sends, output } = this.outbox;
    checked(
      addon.startLoop(this.events, receiveBuffer, sends, output, (count, areAll) => this.turn(count, areAll === 1)),
    );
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

  connect(
    { address, port = -1, source = "", sendsProbes }: Destination,
    done: (outcome: Socket | string) => void,
  ): Attempt | undefined {
    const fd = this.addon.connect(address, port, Number(sendsProbes), source);
    if (fd < 0) return void done(errorName(fd));
    const socket = this.enrol(new NativeSocket(this, fd, undefined, "-", 0));
    this.outgoingSockets++;
    // A Unix socket is connected at once. Any other is when it can be written to.
    if (port >= 0) socket.awaitWritable();
    socket.watch();
    if (port < 0) {
      done(socket);
      // The connection has woken the server, which would only go back to sleep until the request came.
      return void this.outbox.sendStaged();
    }
    const onDrain = (): void => done(socket);
    // A server that speaks first, or hangs up at once, has still been reached.
    const reached = (then: () => void): void => {
      onDrain();
      then();
    };
    socket.handler = {
      onDrain,
      onData: (bytes, start, end) => reached(() => socket.handler.onData(bytes, start, end)),
      onEnd: () => reached(() => socket.handler.onEnd()),
      onClose: () => done(socket.errno < 0 ? errorName(socket.errno) : "ECONNRESET"),
    };
    return {
      abort() {
        socket.handler = NO_HANDLER;
        socket.abort();
      },
    };
  }

  release(socket: NativeSocket): void {
    this.sockets[socket.fd] = undefined;
    this.openSockets--;
    if (!socket.listener) this.outgoingSockets--;
    if (socket.isWatched) this.addon.closeSocket(socket.fd);
    else this.addon.closeFile(socket.fd);
  }

  disown(socket: NativeSocket): void {
    this.sockets[socket.fd] = undefined;
    this.openSockets--;
    if (!socket.listener) this.outgoingSockets--;
    if (socket.isWatched) this.addon.watchSocket(socket.fd, REMOVE, 0);
  }

  /** Acts on what the addon has read. Returns the least time from its beginning to the next turn's, in microseconds. */
  private turn(count: number, areAll: boolean): number {
    const { pacer, outbox } = this;
    const wasScheduled = outbox.expectFlush();
    const listeners = this.dispatch(count, areAll);
    const periodMicros = pacer.onTurn(clock.steadyMs, count, this.openSockets);
    // Last, so that a descriptor is never reused while events about its earlier socket are still to be read.
    const newcomers = listeners && this.acceptFrom(listeners);
    if (newcomers) this.readNewcomers(newcomers);
    outbox.flush(wasScheduled);
    if (newcomers) for (const socket of newcomers) socket.watch();
    return periodMicros;
  }

  /** Acts on events, and returns the listening sockets among them. `areAll` if no socket has news beyond them. */
  private dispatch(count: number, areAll: boolean): number[] | undefined {
    const { events, pacer } = this;
    let listeners: number[] | undefined;
    this.acceptor.beginTurn();
    // Upstreams first: what one has sent on an idle connection must be seen before a request is given that connection.
    for (let at = 0; this.outgoingSockets > 0 && at < count * 4; at += 4) {
      const socket = this.sockets[events[at] as number];
      if (socket && !socket.listener) this.act(socket, at);
    }
    if (areAll) this.upstreamsHeardTurn = clock.turn;
    for (let at = 0; at < count * 4; at += 4) {
      const socket = this.sockets[events[at] as number];
      if (events[at + 1] === LISTENING) {
        listeners ??= [];
        listeners.push(events[at] as number);
      } else if (socket?.listener) {
        pacer.count(socket);
        this.act(socket, at);
      }
    }
    return listeners;
  }

  private act(socket: NativeSocket, at: number): void {
    const { events } = this;
    const flags = events[at + 1] as number;
    if (flags === FAILED) return socket.onFailure(events[at + 3] as number);
    if (flags & WRITABLE) socket.onWritable();
    if (flags & READABLE) socket.onReadable(receiveBuffer, events[at + 2] as number, events[at + 3] as number);
    this.outbox.sendIfLarge();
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
    this.dispatch(count, false);
  }

  private acceptFrom(listenerFds: readonly number[]): NativeSocket[] {
    const accepted: NativeSocket[] = [];
    for (const fd of listenerFds) this.acceptInto(accepted, fd);
    return accepted;
  }

  private acceptInto(accepted: NativeSocket[], listenerFd: number): void {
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
}

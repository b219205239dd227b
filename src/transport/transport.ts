/** What a connection's state machine needs of the sockets beneath it. */
import type net from "node:net";
import type { Peer } from "../http/peer.js";
import type { Delivery } from "../plan/plan.js";
import type { CertificateAnswer, Tls } from "./tls.js";

export interface SendableFile {
  readonly fd: number;
  /** It becomes "read" if the file system refuses sendfile. */
  delivery: Delivery;
  /** False if a call on that range could wait for a disk. Then only `read` may be used. */
  isResident(start: number, end: number): boolean;
  /** On another thread. `done` is called later, with no bytes if the file has been truncated or cannot be read. */
  read(start: number, maxBytes: number, done: (bytes: Uint8Array) => void): void;
  /** The address of its mapping, or 0 if it cannot be mapped. */
  mapping(): number;
}

/** None of these is called from inside a method of the socket. */
export interface SocketHandler {
  /** The bytes are valid during the call only. */
  onData(bytes: Buffer, start: number, end: number): void;
  /** The client will send no more. */
  onEnd(): void;
  /** The socket is congested no longer. */
  onDrain(): void;
  onClose(): void;
}

export interface Socket extends Peer {
  handler: SocketHandler;
  /** Whether output is waiting. While it is, add to it only to finish a response. */
  readonly isCongested: boolean;
  /** Written, and not taken by the kernel. It keeps its value once the socket is closed. */
  readonly unsentBytes: number;
  /** The process that listens on the Unix socket which it is connected to. 0 or absent if that is not known. */
  readonly serverPid?: number;
  /** The bytes must stay as they are until the socket drains or closes. */
  write(bytes: Uint8Array): void;
  /** For bytes that are valid during the call only. With `hasMore`, their end may wait for the next write. */
  writeCopy(bytes: Uint8Array, start: number, end: number, hasMore?: boolean): void;
  /** For a byte string. */
  writeText(text: string): void;
  /** The file must stay open until the socket drains or closes. If it turns out shorter, the socket closes. */
  writeFile(file: SendableFile, start: number, end: number): void;
  setReading(isReading: boolean): void;
  /** Whether nothing waits to be read from a server, whose connection has been idle for so long. */
  isSilent(idleMs: number): boolean;
  /** Sends what is waiting and then the end of output. Reading goes on. */
  end(): void;
  /** Sends what is waiting and closes. */
  close(): void;
  /** Closes at once, with a reset. */
  abort(): void;
  /** For node:tls: gives the connection over to a stream, which will read `unread` first. Only before any write. */
  toStream?(unread: Buffer): net.Socket;
  /** Asks a TLS 1.3 client for its certificate, while data keeps passing. `done` is called once, and later. */
  askForCertificate?(done: (answer: CertificateAnswer) => void): void;
}

export interface Acceptor {
  /** Called after bytes are read and before their handlers see them. */
  beginTurn(): void;
  /** Asked before each accept. After a no, the transport waits for `resumeAccepting`. */
  admits(): boolean;
  /** Must set the socket's handler. */
  onConnection(socket: Socket): void;
  /** The transport waits for `resumeAccepting`. */
  onAcceptError(code: string): void;
}

export interface ListeningSocket {
  readonly fd: number;
  /** Undefined if it is bound to every address. */
  readonly address: string | undefined;
  readonly port: number;
}

export interface Destination {
  /** An IP address or, without a port, a Unix socket's path as a byte string. */
  readonly address: string;
  readonly port: number | undefined;
  /** The address to connect from, of the same family. */
  readonly source?: string | undefined;
  readonly sendsProbes: boolean;
}

export interface Attempt {
  abort(): void;
}

export interface Transport {
  readonly tls: Tls;
  listen(socket: ListeningSocket, backlog: number): void;
  resumeAccepting(): void;
  /** Closes this process's copies of the listening sockets. */
  stopListening(): void;
  /** `done` gets a socket, whose handler it must set, or an error's code. If that is at once, there is no Attempt. */
  connect(destination: Destination, done: (outcome: Socket | string) => void): Attempt | undefined;
}

export const NO_HANDLER: SocketHandler = { onData() {}, onEnd() {}, onDrain() {}, onClose() {} };

/** Output that waits its turn. */
export interface Pending {
  readonly source: Uint8Array | SendableFile;
  start: number;
  readonly end: number;
  /** Set once another thread has had to read some of the file. */
  cold?: "reading" | "idle";
}

export const pendingBytes = (queue: readonly Pending[]): number =>
  queue.reduce((sum, { start, end }) => sum + end - start, 0);

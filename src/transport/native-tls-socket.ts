import { type Addon, errorName, NOT_SUPPORTED } from "../system/addon.js";
import type { HandshakeQueue } from "./handshake-queue.js";
import type { NativeSocket } from "./native-socket.js";
import {
  type CertificateAnswer,
  type HandshakeHandler,
  NO_CERTIFICATE,
  objectionTo,
  type PeerCertificate,
  type TlsClient,
} from "./tls.js";
import { NO_HANDLER, type SendableFile, type Socket, type SocketHandler } from "./transport.js";
import type { Turns } from "./turns.js";

/** What `tlsRead` reports, above its count of bytes. */
const HAS_OUTPUT = 1 << 20;
const ESTABLISHED = 1 << 21;
const ENDED = 1 << 22;
const BROKEN = 1 << 23;
const ANSWERED = 1 << 24;
const HAS_SESSION = 1 << 25;

const MAX_READ_BYTES = 64 * 1024;
/** Where `tlsRead` puts data. It needs room for two records more than it is given. */
export const plain = Buffer.allocUnsafeSlow(MAX_READ_BYTES + 32 * 1024);

export interface TlsOwner {
  readonly addon: Addon;
  readonly turns: Turns;
  readonly handshakes: HandshakeQueue;
}

/** Decrypts what a native socket reads. Writes pass straight through, since the addon encrypts them as it sends. */
export class NativeTlsSocket implements Socket, SocketHandler {
  handler = NO_HANDLER;
  private hasEnded = false;
  private failure: string | undefined = undefined;
  private askers: ((answer: CertificateAnswer) => void)[] | undefined = undefined;

  constructor(
    private readonly owner: TlsOwner,
    private readonly socket: NativeSocket,
    /** Until the handshake is over. */
    private opener: HandshakeHandler | undefined,
    private readonly client: TlsClient | undefined,
  ) {}

  get clientAddress(): string {
    return this.socket.clientAddress;
  }

  get clientPort(): number {
    return this.socket.clientPort;
  }

  get localAddress(): string {
    return this.socket.localAddress;
  }

  get localPort(): number {
    return this.socket.localPort;
  }

  get isCongested(): boolean {
    return this.socket.isCongested;
  }

  get unsentBytes(): number {
    return this.socket.unsentBytes;
  }

  /** `result` is that of `tlsAccept` or `tlsConnect`. */
  begin(result: number, received: Buffer): this {
    this.socket.handler = this;
    this.socket.isEncrypted = true;
    if (result < 0) this.fail(`TLS could not be set up (${errorName(result)})`);
    else this.shakeHands(received, 0, received.length);
    return this;
  }

  write(bytes: Uint8Array): void {
    this.socket.write(bytes);
  }

  writeCopy(bytes: Uint8Array, start: number, end: number, hasMore?: boolean): void {
    this.socket.writeCopy(bytes, start, end, hasMore);
  }

  writeText(text: string): void {
    this.socket.writeText(text);
  }

  writeFile(file: SendableFile, start: number, end: number): void {
    this.socket.writeFile(file, start, end);
  }

  setReading(isReading: boolean): void {
    this.socket.setReading(isReading && !this.hasEnded);
  }

  isSilent(idleMs: number): boolean {
    return this.socket.isSilent(idleMs);
  }

  end(): void {
    this.socket.end();
  }

  close(): void {
    this.socket.close();
  }

  abort(): void {
    this.socket.abort();
  }

  askForCertificate(done: (answer: CertificateAnswer) => void): void {
    if (this.askers) return void this.askers.push(done);
    const { socket, owner } = this;
    const result = socket.isClosing || this.hasEnded ? undefined : owner.addon.tlsAskForCertificate(socket.fd);
    if (result !== 0)
      return owner.turns.later(() => done(result === NOT_SUPPORTED ? "unsupported" : this.unanswered()));
    this.askers = [done];
    socket.sendRecords();
  }

  onData(bytes: Buffer, start: number, end: number): void {
    if (!this.opener) return this.read(bytes, start, end);
    this.opener.onProgress?.(end - start);
    this.shakeHands(bytes, start, end);
  }

  onEnd(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    if (this.opener) return this.socket.closeOrAbort();
    this.socket.setReading(false);
    if (this.askers) this.answer(this.unanswered());
    if (!this.socket.isClosing) this.handler.onEnd();
  }

  onDrain(): void {
    this.handler.onDrain();
  }

  onClose(): void {
    if (this.opener) return this.opener.onFailure(this.failure);
    if (this.askers) this.answer(this.unanswered());
    this.handler.onClose();
  }

  private shakeHands(bytes: Buffer, start: number, end: number): void {
    const { handshakes } = this.owner;
    if (handshakes.hasRoom) return handshakes.run(() => this.read(bytes, start, end));
    const kept = Buffer.from(bytes.subarray(start, end));
    this.socket.setReading(false);
    handshakes.wait(() => {
      this.socket.setReading(true);
      this.read(kept, 0, kept.length);
    });
  }

  private read(bytes: Buffer, start: number, end: number): void {
    const { socket } = this;
    let at = start;
    do {
      // Once it is closed, its descriptor may be another connection's.
      if (socket.isClosing || this.hasEnded) return;
      const length = Math.min(end - at, MAX_READ_BYTES);
      const result = this.owner.addon.tlsRead(socket.fd, bytes, at, length);
      if (result >= HAS_OUTPUT) this.takeNews(result);
      else if (result > 0) this.handler.onData(plain, 0, result);
      at += length;
    } while (at < end);
  }

  private takeNews(news: number): void {
    const { socket, client } = this;
    const { addon } = this.owner;
    if (news & HAS_OUTPUT) socket.sendRecords();
    if (news & BROKEN) return this.fail(addon.tlsFailure(socket.fd));
    if (news & ESTABLISHED) this.establish();
    if (news & HAS_SESSION && client && !this.opener) client.session = addon.tlsSession(socket.fd);
    if (news & ANSWERED) this.answer(this.peerCertificate());
    const length = news & (HAS_OUTPUT - 1);
    if (length > 0 && !socket.isClosing) this.handler.onData(plain, 0, length);
    if (news & ENDED) this.onEnd();
  }

  private establish(): void {
    const { opener, client } = this;
    const [version, cipher, protocol, isResumed] = this.owner.addon.tlsAgreement(this.socket.fd);
    const certificate = this.peerCertificate();
    const agreement = { version, cipher, protocol: protocol || undefined, isResumed, certificate };
    const objection = client && objectionTo(agreement, client);
    if (objection) return this.fail(objection);
    this.opener = undefined;
    opener?.onSecure(this, agreement);
  }

  private peerCertificate(): PeerCertificate {
    const found = this.owner.addon.tlsPeerCertificate(this.socket.fd);
    if (!found) return NO_CERTIFICATE;
    const [message, isIssuerUnknown, ...chain] = found;
    return { chain, fault: message ? { message, isIssuerUnknown } : undefined };
  }

  private answer(answer: CertificateAnswer): void {
    const { askers = [] } = this;
    this.askers = undefined;
    for (const done of askers) done(answer);
  }

  private unanswered(): Error {
    return new Error(this.failure ?? "the connection ended before the client had answered");
  }

  private fail(cause: string): void {
    this.failure = cause;
    this.socket.closeOrAbort();
  }
}

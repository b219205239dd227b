import { existsSync } from "node:fs";
import { constants } from "node:os";
import { fileURLToPath } from "node:url";
import { getSystemErrorName } from "node:util";
import { textIn } from "../http/bytes.js";

/** The functions of native/, which documents them. A negative result is an errno. */
export interface Addon {
  setV8Flags(flags: string): number;
  allowCoreDumps(): number;
  limitFreeMemory(bytes: number): number;
  changeRoot(path: string): number;
  sendDatagram(path: Uint8Array, bytes: Uint8Array, waitMs: number): number;

  startLoop(
    events: Int32Array,
    input: Uint8Array,
    sends: Int32Array,
    output: Uint8Array,
    onTurn: (count: number, areAll: number) => number,
  ): number;
  waitedMicros(): number;
  watchSocket(fd: number, operation: number, flags: number): number;
  closeSocket(fd: number): number;
  useRing(): number;
  readSockets(count: number): void;
  sendStaged(count: number): void;

  bind(address: string, port: number, isShared: number, isV6Only: number): number;
  listen(
    fd: number,
    backlog: number,
    sendBufferBytes: number,
    receiveBufferBytes: number,
    deferSeconds: number,
  ): number;
  accept(fd: number, peer: Uint8Array): number;
  connect(address: string, port: number, sendsProbes: number, source: string): number;
  peek(fd: number): number;
  peerPid(fd: number): number;
  localAddress(fd: number, into: Uint8Array): number;
  send(fd: number, bytes: Uint8Array, start: number, length: number, hasMore: number): number;
  sendFile(fd: number, fileFd: number, start: number, length: number): number;
  sendMapped(fd: number, address: number, length: number): number;
  endOutput(fd: number): number;
  resetOnClose(fd: number): number;

  loadTls(plain: Uint8Array): string | undefined;
  openSessionCache(fd: number, size: number): number;
  tlsContext(recipe: object): number | string;
  tlsSetStaple(context: number, identity: number, response: Uint8Array): void;
  tlsAccept(fd: number, context: number, protocols: Uint8Array, honorsOrder: number): number;
  tlsConnect(fd: number, context: number, protocols: Uint8Array, serverName: string, session: Uint8Array): number;
  tlsRead(fd: number, bytes: Uint8Array, start: number, length: number): number;
  tlsSend(fd: number, bytes: Uint8Array, start: number, length: number, hasMore: number): number;
  tlsSendFile(fd: number, fileFd: number, start: number, length: number): number;
  tlsFlush(fd: number, isLast: number): number;
  tlsUnsentBytes(fd: number): number;
  tlsAskForCertificate(fd: number): number;
  tlsAgreement(fd: number): [version: string, cipher: string, protocol: string, isResumed: boolean];
  tlsPeerCertificate(fd: number): [fault: string, isIssuerUnknown: boolean, ...chain: Buffer[]] | undefined;
  tlsSession(fd: number): Buffer;
  tlsFailure(fd: number): string;
  tlsFree(fd: number): void;

  statPath(path: string, followsLink: number, into: Uint8Array): string | number;
  openFile(path: string, smallBytes: number, into: Uint8Array): string | number;
  closeFile(fd: number): number;
  map(fd: number, size: number): number;
  unmap(address: number, size: number): number;
  readCachedFile(path: string, avoidsMounts: number, into: Uint8Array): number;
  mapShared(fd: number, size: number): ArrayBuffer | number;
  openWatcher(): number;
  addWatch(fd: number, path: string, mask: number): number;
  removeWatch(fd: number, watch: number): number;
  readEvents(fd: number, into: Uint8Array): number;
  hasUrgentEvent(fd: number): number;

  openPipe(into: Int32Array): number;
  startCall(operation: number, bell: number, path: string, fd: number, start: number, maxBytes: number): number;
  awaitCall(handle: number, micros: number): number;
  finishCall(handle: number, into: Uint8Array): [fingerprint: string, content: Buffer] | number;
  isResident(fd: number, start: number, length: number): number;
}

export const WOULD_BLOCK = -constants.errno.EAGAIN;
export const NOT_SUPPORTED = -constants.errno.ENOTSUP;
/** From a send under TLS: all the data was taken, but some of its records wait for `tlsFlush`. */
export const RECORDS_UNSENT = -constants.errno.EINPROGRESS;
/** From a send under TLS: nothing can be encrypted until more has been read. */
export const SUSPENDED = -constants.errno.EBUSY;

export const errorName = (result: number): string => getSystemErrorName(result);

export function checked(result: number): number {
  if (result >= 0) return result;
  throw Object.assign(new Error(errorName(result)), { errno: result, code: errorName(result) });
}

let loaded: Addon | undefined;

/** The addon, or the reason why there is none. */
export function loadAddon(): Addon | string {
  if (loaded) return loaded;
  const platform = `${process.platform}-${process.arch}`;
  const file = fileURLToPath(new URL(`../../native/${platform}.node`, import.meta.url));
  try {
    // Unlike `require`, this finds what the process has loaded by name, so a later thread need not read the file.
    const module = { exports: {} };
    process.dlopen(module, file);
    loaded = module.exports as Addon;
    return loaded;
  } catch (error) {
    return existsSync(file) ? (error as Error).message : `it is not built for ${platform}`;
  }
}

/** Where `accept` and `localAddress` put their answer. */
export const endpoint = Buffer.alloc(64);

export const endpointAddress = (): string => textIn(endpoint, 3, 3 + endpoint.readUInt8(2));

export const endpointPort = (): number => endpoint.readUInt16BE(0);

import { connect, type Socket } from "node:net";
import { BenchError } from "../errors.js";
import { LOOPBACK } from "../system/loopback.js";
import { ResponseReader } from "./response-reader.js";

const SILENCE_MS = 30_000;
/** Well within the listen backlog, so that no attempt waits for the kernel to send it again. */
const OPENED_AT_ONCE = 100;

export const requestFor = (path: string): string => `GET /${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`;

/** After it has connected, an error only destroys the socket. */
export function open(port: number): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect({ port, host: LOOPBACK, noDelay: true }, () => resolve(socket));
    socket.on("error", ({ code }: NodeJS.ErrnoException) => {
      reject(new BenchError(`cannot connect: ${code}${code === "EMFILE" ? "; raise `ulimit -n`" : ""}`));
    });
  });
}

/** Sends `count` requests at once. Resolves to the statuses of those answered before a close or a long silence. */
export function exchange(socket: Socket, requests: string, count = 1): Promise<number[]> {
  const reader = new ResponseReader();
  const statuses: number[] = [];
  return new Promise((resolve) => {
    if (socket.destroyed) return resolve(statuses);
    const timer = setTimeout(() => socket.destroy(), SILENCE_MS);
    const finish = (): void => {
      clearTimeout(timer);
      socket.off("data", onData).off("close", finish);
      resolve(statuses);
    };
    const onData = (chunk: Buffer): void => {
      if (statuses.push(...reader.read(chunk)) >= count) finish();
    };
    socket.on("data", onData).on("close", finish).write(requests);
  });
}

export const isServed = async (socket: Socket, path: string): Promise<boolean> =>
  (await exchange(socket, requestFor(path)))[0] === 200;

export async function isNewClientServed(port: number, path: string): Promise<boolean> {
  const socket = await open(port);
  return isServed(socket, path).finally(() => socket.destroy());
}

export async function inBatches<Result>(count: number, make: (index: number) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  for (let first = 0; first < count; first += OPENED_AT_ONCE) {
    const length = Math.min(OPENED_AT_ONCE, count - first);
    results.push(...(await Promise.all(Array.from({ length }, (_, offset) => make(first + offset)))));
  }
  return results;
}

/** Connections that are opened one by one and closed together. */
export class Crowd {
  readonly sockets: Socket[] = [];

  constructor(private readonly port: number) {}

  async join(): Promise<Socket> {
    const socket = await open(this.port);
    this.sockets.push(socket);
    return socket;
  }

  disperse(): void {
    for (const socket of this.sockets) socket.destroy();
  }
}

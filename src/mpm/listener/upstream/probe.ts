/** A health check's exchange, which belongs to no client. */
import { joinBytes } from "../../../http/bytes.js";
import { CPING, CPONG } from "../../../http/framings/ajp.js";
import { RequestHead } from "../../../http/request-head.js";
import type { Errand, Fetched, Probe, ProbeResult } from "../../../plan/errand.js";
import type { Socket } from "../../../transport/transport.js";
import type { Errands } from "./errands.js";
import { Fetch } from "./fetch.js";

const NOBODY = { clientAddress: "", clientPort: 0, localAddress: "", localPort: 0 };

/** Resolves to what is wrong with the answer, if anything. */
function ping(socket: Socket, timeoutMs: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const onEnd = (): void => resolve("the connection closed");
    let answer = Buffer.alloc(0);
    const onData = (bytes: Buffer, start: number, end: number): void => {
      answer = Buffer.concat([answer, bytes.subarray(start, end)]);
      if (answer.length >= CPONG.length) resolve(answer.equals(CPONG) ? undefined : "its answer to CPing is no CPong");
    };
    socket.handler = { onData, onEnd, onClose: onEnd, onDrain() {} };
    socket.write(CPING);
    setTimeout(resolve, timeoutMs, "the check timed out").unref();
  });
}

function connectOnly(errands: Errands, { upstream }: Errand, pings: boolean): Promise<ProbeResult> {
  const pool = errands.poolFor(upstream);
  return new Promise((resolve) => {
    const onNoConnection = ({ cause }: { cause: string }): void => resolve({ fault: cause });
    const onConnection = async (socket: Socket): Promise<void> => {
      const fault = pings ? await ping(socket, upstream.timeoutMs) : undefined;
      pool.discard(socket);
      resolve({ fault });
    };
    pool.claim({ onConnection, onNoConnection }, upstream, false);
  });
}

async function resultOf(fetch: Fetch, maxContentBytes: number): Promise<ProbeResult> {
  const { reply, failure } = fetch.fetched as Fetched;
  if (failure) return { fault: failure.cause };
  const pieces: Uint8Array[] = [];
  for (let bytes = 0; bytes < maxContentBytes; ) {
    const piece = await fetch.content.read();
    if (typeof piece === "number") return { fault: "its answer was cut short" };
    if (piece === undefined) break;
    pieces.push(piece);
    bytes += piece.length;
  }
  return { reply, content: joinBytes(pieces) };
}

export function runProbe(errands: Errands, { errand, extent, maxContentBytes }: Probe): Promise<ProbeResult> {
  if (extent !== "request") return connectOnly(errands, errand, extent === "cping");
  return new Promise((resolve) => {
    const finish = (result: ProbeResult): void => {
      resolve(result);
      clearTimeout(timer);
      fetch.content.cancel();
    };
    // The fetch's own time-out counts only silence, and an answer may trickle for ever.
    const timer = setTimeout(finish, errand.upstream.timeoutMs, { fault: "the check timed out" }).unref();
    const fetch = new Fetch(errands, errand, "", {
      head: new RequestHead("", []),
      peer: NOBODY,
      pullBody: (take) => take(undefined),
      onInterim() {},
      onFetched: () => void resultOf(fetch, maxContentBytes).then(finish),
      logTrouble() {},
    });
    fetch.start();
  });
}

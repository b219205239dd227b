import { ask } from "../client.js";
import { BenchError } from "../errors.js";
import type { Running } from "../measure.js";
import { OPENSSL, type Protocol } from "../tls.js";
import type { Conditions, Endurance } from "./endurance.js";
import { readSlowly, TRANSFER_BYTES, transferSignal, watchTransfers } from "./transfer.js";

const HUGE = "huge.bin";

async function fetchSlowly({ origin, tls }: Running, protocol: Protocol, conditions: Conditions): Promise<number> {
  const { status, body } = await ask(new URL(HUGE, origin), tls && { ...tls, protocol }, transferSignal(conditions));
  if (status === 200) return readSlowly(body, conditions);
  body.destroy();
  throw new BenchError(`GET /${HUGE} answered ${status}, not 200`);
}

export const download: Endurance = {
  name: "download",
  description: "a 1 GiB file to a slow client that stalls, over HTTPS and over HTTP/2: peak memory",
  needs: [OPENSSL],
  directives: [],
  overTls: "h2",
  files: ({ scaled }) => [{ path: HUGE, bytes: new Uint8Array(), paddedToBytes: scaled(TRANSFER_BYTES) }],
  run: (server, conditions) =>
    watchTransfers(server, conditions, {
      HTTPS: () => fetchSlowly(server, "http/1.1", conditions),
      "HTTP/2": () => fetchSlowly(server, "h2", conditions),
    }),
};

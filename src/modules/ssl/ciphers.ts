/** Which ciphers a list in OpenSSL's language names. Node shows that in one place only: a client's hello. */
import { Duplex } from "node:stream";
import tls from "node:tls";
import { Recent } from "./recent.js";

/** The record's and the message's headers, the version and the random bytes. RFC 5246 §7.4.1.2. */
const SESSION_ID_OFFSET = 5 + 4 + 2 + 32;
/** RFC 5746 §3.3: every hello has it, and it is no cipher. */
const RENEGOTIATION_SIGNAL = 0x00ff;

function suitesIn(hello: Buffer): number[] {
  const at = SESSION_ID_OFFSET + 1 + hello.readUInt8(SESSION_ID_OFFSET);
  const suites = Array.from({ length: hello.readUInt16BE(at) / 2 }, (_, index) =>
    hello.readUInt16BE(at + 2 + 2 * index),
  );
  return suites.filter((suite) => suite !== RENEGOTIATION_SIGNAL);
}

/** The hello goes to a stream in memory. A list that OpenSSL refuses, or answers with an alert, names none. */
const suitesOf = (list: string): Promise<number[]> =>
  new Promise<Buffer>((resolve, reject) => {
    const socket = new Duplex({
      read() {},
      write(hello: Buffer) {
        resolve(Buffer.from(hello));
        setImmediate(() => client.destroy());
      },
    });
    const ciphers = `${list.replace(/[, ]+/g, ":")}:!aNULL:!eNULL:@SECLEVEL=0`;
    const client = tls.connect({ socket, ciphers, minVersion: "TLSv1", maxVersion: "TLSv1.2" }).on("error", reject);
  })
    .then(suitesIn)
    .catch(() => []);

const lists = new Recent<Promise<number[]>>();

/** For the ciphers of TLS 1.2 and before. */
export async function listsCipher(list: string, cipher: string): Promise<boolean> {
  const [suite] = await lists.get(cipher, () => suitesOf(cipher));
  return suite !== undefined && (await lists.get(list, () => suitesOf(list))).includes(suite);
}

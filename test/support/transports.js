/** The transports themselves, in the test's own process, with no HTTP above them. */
import { once } from "node:events";
import { endpoint, endpointPort, loadAddon } from "../../dist/src/system/addon.js";
import { clock } from "../../dist/src/system/clock.js";
import { chooseTls } from "../../dist/src/transport/choose-tls.js";
import { NativeLoop } from "../../dist/src/transport/native-loop.js";
import { Pacer } from "../../dist/src/transport/pacer.js";
import { PortableTransport } from "../../dist/src/transport/portable.js";
import { Turns } from "../../dist/src/transport/turns.js";

export const addon = loadAddon();
/** OCSP responses, by certificates' fingerprints. */
export const staples = new Map();

/** What takes a connection, by port. */
const servers = new Map();
const acceptor = {
  beginTurn: clock.advance,
  admits: () => true,
  onConnection: (socket) => servers.get(socket.localPort)(socket),
};
const turns = new Turns(clock.advance);
const tlsOf = (native) => chooseTls(native, turns, (fingerprint) => staples.get(fingerprint));

export const transports = {
  native: new NativeLoop(addon, acceptor, new Pacer(0), tlsOf(addon)),
  portable: new PortableTransport(acceptor, turns, tlsOf(undefined)),
};

/** One end of a secured connection. It emits "data", "end", "drain" and "close". */
class End extends EventTarget {
  received = [];

  constructor(socket, agreement) {
    super();
    const emitter = (name) => () => this.dispatchEvent(new Event(name));
    Object.assign(this, { socket, agreement, closed: once(this, "close"), ended: once(this, "end") });
    socket.handler = {
      onData: (bytes, start, end) => {
        this.received.push(Buffer.from(bytes.subarray(start, end)));
        emitter("data")();
      },
      onEnd: emitter("end"),
      onDrain: emitter("drain"),
      onClose: emitter("close"),
    };
  }

  async read(length) {
    while (this.received.reduce((sum, { length }) => sum + length, 0) < length) await once(this, "data");
    return Buffer.concat(this.received.splice(0));
  }
}

const secured = (t, begin) =>
  new Promise((resolve, reject) => {
    const onSecure = (socket, agreement) => resolve(new End(socket, agreement));
    const handshake = begin({ onSecure, onFailure: (cause) => reject(new Error(cause)) });
    t.after(() => handshake.abort());
  });

/** The native loop alone does not keep a process alive. */
function keepAlive(t) {
  const timer = setInterval(() => {}, 60_000);
  t.after(() => clearInterval(timer));
}

let policies = 0;

/** A TLS server for one test. `accepted` has a promise of an End for each connection. */
export async function listenSecurely(t, transport, context, more) {
  const id = `policy ${policies++}`;
  const policy = { id, context: { sessionIdContext: id, ...context }, clientCertificate: "none", ...more };
  const protocols = { names: ["h2", "http/1.1"], honorsOrder: true };
  const accepted = [];
  const fd = addon.bind("127.0.0.1", 0, 0, 0);
  addon.listen(fd, 128, 0, 0, 0);
  addon.localAddress(fd, endpoint);
  const port = endpointPort();
  servers.set(port, (socket) => {
    accepted.push(
      secured(t, (handler) => transport.tls.accept(socket, Buffer.alloc(0), { policy, protocols }, handler)),
    );
    accepted.at(-1).catch(() => {});
  });
  transport.listen({ fd, address: "127.0.0.1", port }, 128);
  keepAlive(t);
  t.after(() => transport.stopListening());
  return { host: "127.0.0.1", port, accepted };
}

export function connectSecurely(t, transport, { host, port }, client) {
  keepAlive(t);
  client.objectionTo ??= () => undefined;
  return secured(t, (handler) =>
    transport.connect({ address: host, port, sendsProbes: false }, (socket) =>
      transport.tls.connect(socket, client, handler),
    ),
  );
}

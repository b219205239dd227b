import { once } from "node:events";
import https from "node:https";
import tls from "node:tls";

export const pemFiles = (identities) =>
  Object.fromEntries(
    Object.entries(identities).flatMap(([name, { cert, key }]) => [
      [`${name}.crt`, cert],
      [`${name}.key`, key],
    ]),
  );

export const engineWith = (name) => `SSLEngine On\nSSLCertificateFile ${name}.crt\nSSLCertificateKeyFile ${name}.key\n`;

/** A request on a connection of its own, whose Host is the name in its handshake unless `headers` has another. */
export const secureGet = (server, target, { servername = "localhost", headers, ...options } = {}) =>
  server.request(target, {
    client: https,
    rejectUnauthorized: false,
    servername,
    headers: { Host: servername || "localhost", ...headers },
    ...options,
  });

/** Makes one request, and resolves to what its handshake agreed on. */
export async function handshake(server, { servername = "localhost", ...options } = {}) {
  const socket = tls.connect({
    host: "127.0.0.1",
    port: server.port,
    rejectUnauthorized: false,
    servername,
    ...options,
  });
  const agreed = {};
  socket.on("session", (session) => Object.assign(agreed, { session }));
  socket.on("OCSPResponse", (staple) => Object.assign(agreed, { staple }));
  await once(socket, "secureConnect");
  Object.assign(agreed, {
    name: socket.getPeerCertificate().subject?.CN,
    version: socket.getProtocol(),
    cipher: socket.getCipher().name,
    isResumed: socket.isSessionReused(),
    isTrusted: socket.authorized,
  });
  socket.write(`GET /page HTTP/1.1\r\nHost: ${servername}\r\nConnection: close\r\n\r\n`);
  await socket.toArray();
  return agreed;
}

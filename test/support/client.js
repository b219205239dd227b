import { once } from "node:events";
import http from "node:http";
import net from "node:net";

/** Its `text` is decoded only if it is read, since many a body is large. */
export function responseWith(status, headers, pieces) {
  const body = Buffer.concat(pieces);
  return {
    status,
    headers,
    body,
    get text() {
      return body.toString();
    },
  };
}

/**
 * One HTTP/1.1 request. The target is sent as it is given. Rejects if the response is cut short.
 * It makes one promise only, since node:test tracks each at a cost.
 */
export const request = (port, target, { body, headers, client = http, ...options } = {}) =>
  new Promise((resolve, reject) => {
    const sent = client.request({ host: "127.0.0.1", port, path: target, agent: false, headers, ...options });
    sent.on("error", (error) => sent.res || reject(error)).end(body);
    sent.on("response", (response) => {
      const pieces = [];
      response.on("data", (piece) => pieces.push(piece)).on("error", reject);
      response.on("end", () => resolve(responseWith(response.statusCode, response.headers, pieces)));
    });
  });

/** A bare connection. What the server sends gathers in `received`, one character for each byte. */
export async function connect(port, options = {}) {
  const socket = net.connect({ port, host: "127.0.0.1", noDelay: true, ...options });
  const connection = {
    socket,
    received: "",
    send: (text) => socket.write(text, "latin1"),
    closed: new Promise((resolve) => socket.on("close", () => resolve(connection.received))),
    /** Resolves once what was received matches; rejects if the connection closes first. */
    async receive(pattern) {
      while (!pattern.test(connection.received)) {
        if (socket.destroyed) throw new Error(`closed before ${pattern}: ${connection.received.slice(0, 500)}`);
        await Promise.race([new Promise((resolve) => socket.once("data", resolve)), connection.closed]);
      }
      return connection.received;
    },
  };
  socket.setEncoding("latin1").on("error", () => {});
  socket.on("data", (text) => {
    connection.received += text;
  });
  await once(socket, "connect");
  return connection;
}

/** The statuses in a connection's output. */
export const statusesIn = (text) => [...text.matchAll(/HTTP\/1\.1 (\d{3}) /g)].map(([, status]) => Number(status));

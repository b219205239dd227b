import { once } from "node:events";
import http from "node:http";
import net from "node:net";

/** One HTTP/1.1 request. The target is sent as it is given. Rejects if the response is cut short. */
export async function request(port, target, { body, headers, client = http, ...options } = {}) {
  const sent = client.request({ host: "127.0.0.1", port, path: target, agent: false, headers, ...options });
  sent.end(body);
  const [response] = await once(sent, "response");
  sent.on("error", () => {});
  const bytes = Buffer.concat(await response.toArray());
  return { status: response.statusCode, headers: response.headers, body: bytes, text: bytes.toString() };
}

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

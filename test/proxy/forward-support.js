import { once } from "node:events";
import net from "node:net";
import { after } from "node:test";
import { startBackend } from "../support/backends.js";
import { head } from "../support/wire.js";

export const basic = (credentials) => `Basic ${Buffer.from(credentials).toString("base64")}`;

/** A server that speaks first, sends back what it gets, and says goodbye once the client has ended. */
export async function startGreeter() {
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    socket.on("error", () => {}).write("hello;");
    socket.on("end", () => socket.end(";bye")).pipe(socket, { end: false });
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  after(() => server.close());
  return server.address().port;
}

/** Sends a CONNECT and `content` at once, and resolves to all that comes back. */
export async function tunnel({ port }, target, content = "", ...fields) {
  const socket = net.connect(port, "127.0.0.1");
  socket.end(head(`CONNECT ${target} HTTP/1.1`, ...fields) + content);
  const text = Buffer.concat(await socket.toArray()).toString("latin1");
  const at = text.indexOf("\r\n\r\n");
  return { status: Number(text.split(" ")[1]), head: text.slice(0, at), content: text.slice(at + 4) };
}

/** Another proxy. It echoes requests itself, and leads a tunnel to that port on loopback whatever host is named. */
export async function startRemote() {
  const remote = Object.assign(await startBackend(), { tunnels: [] });
  remote.server.on("connect", ({ url, headers }, socket) => {
    remote.tunnels.push([url, headers["proxy-authorization"]]);
    if (url.startsWith("refused")) return socket.end("HTTP/1.1 403 Forbidden\r\nContent-Length: 2\r\n\r\nno");
    const far = net.connect({ port: Number(url.split(":").pop()), host: "127.0.0.1", allowHalfOpen: true });
    socket.write("HTTP/1.1 200 Open\r\n\r\n");
    socket.pipe(far.on("error", () => {}).unref()).pipe(socket);
  });
  return remote;
}

import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { after } from "node:test";

/** Answers with JSON that says what arrived, and on which of the backend's connections. */
export async function echo(request, response) {
  const pieces = await request.toArray().catch(() => []);
  const { method, url, headers, socket } = request;
  const body = Buffer.concat(pieces).toString("latin1");
  response.end(JSON.stringify({ method, url, headers, body, connection: socket.serial }));
}

/**
 * An upstream that lasts for the test file. `routes` holds handlers by the path's last segment; any other path is
 * echoed. Options: `tls` for node:https, and `socketPath`.
 */
export async function startBackend(routes = {}, { tls, socketPath } = {}) {
  const handle = (request, response) => (routes[request.url.split("/").pop()] ?? echo)(request, response);
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  const sockets = [];
  server.keepAliveTimeout = 0;
  server.on("connection", (socket) => {
    socket.serial = sockets.push(socket.on("error", () => {}));
  });
  await once(server.listen(socketPath ?? { port: 0, host: "127.0.0.1" }), "listening");
  server.unref();
  after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return { server, sockets, port, url: `${tls ? "https" : "http"}://127.0.0.1:${port}` };
}

/** Accepts any upgrade, greets, and sends back what it gets. */
export function echoUpgrades({ server }) {
  server.on("upgrade", ({ headers }, socket) => {
    socket.write(`HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: ${headers.upgrade}\r\n`);
    socket.write(`X-Key: ${headers["sec-websocket-key"]}\r\n\r\nhello;`);
    socket.pipe(socket);
  });
}

/** What the echo saw of a request through `server`. */
export const echoed = async (server, target, options) => JSON.parse((await server.request(target, options)).text);

/** Resolves to the response of the next request that reaches a backend's route, which should leave it unanswered. */
export const nextHeld = async ({ server }) => (await once(server, "request"))[1];

export const closeOf = (socket) => socket.destroyed || new Promise((resolve) => socket.once("close", resolve));

/** HTTP/1 as text on a bare connection. */

/** A request's head. */
export const head = (line, ...fields) => `${[line, "Host: localhost", ...fields].join("\r\n")}\r\n\r\n`;
export const get = (target, ...fields) => head(`GET ${target} HTTP/1.1`, ...fields);
export const post = (target, ...fields) => head(`POST ${target} HTTP/1.1`, ...fields);
export const CLOSE = "Connection: close";
export const CHUNKED = "Transfer-Encoding: chunked";

export const chunks = (...pieces) =>
  [...pieces, ""].map((piece) => `${piece.length.toString(16)}\r\n${piece}\r\n`).join("");

/** What follows the first head. */
export const bodyIn = (text) => text.slice(text.indexOf("\r\n\r\n") + 4);

/** Sends text, and resolves to all that the server sends before it closes the connection. */
export async function exchange(server, text) {
  const connection = await server.connect();
  connection.send(text);
  return connection.closed;
}

/** Starts a download and stops reading once it has begun. */
export async function stalledDownload(server, target) {
  const connection = await server.connect();
  const begun = new Promise((resolve) => connection.socket.once("data", () => resolve(connection.socket.pause())));
  connection.send(get(target));
  await begun;
  return connection;
}

import { once } from "node:events";
import net from "node:net";
import { after } from "node:test";
import { until } from "../support/wait.js";

/** A response with a Content-Length. */
export const sized = (status, content, ...fields) =>
  `${[`HTTP/1.1 ${status}`, ...fields, `Content-Length: ${content.length}`].join("\r\n")}\r\n\r\n${content}`;

/**
 * An upstream that writes what it is told to, and lasts for the test file. `replies` holds, by the path's last segment,
 * text or a function of the socket and the request's head; any other path gets that head back as content. `asked`
 * gathers each request's head and socket.
 */
export async function startRawBackend(replies = {}, address = { port: 0, host: "127.0.0.1" }) {
  const asked = [];
  const sockets = [];
  const server = net.createServer({ noDelay: true }, (socket) => {
    let unread = "";
    sockets.push(socket.setEncoding("latin1").setDefaultEncoding("latin1"));
    socket.on("error", () => {});
    socket.on("data", (text) => {
      const heads = (unread + text).split("\r\n\r\n");
      unread = heads.pop();
      for (const head of heads) {
        asked.push({ head, socket });
        const reply = replies[/([^/? ]*)(\?\S*)? HTTP/.exec(head)?.[1]] ?? sized("200 OK", head);
        if (typeof reply === "function") reply(socket, head);
        else socket.write(head.startsWith("HEAD ") ? reply.slice(0, reply.lastIndexOf("\r\n\r\n") + 4) : reply);
        server.emit("asked", socket);
      }
    });
  });
  await once(server.listen(address), "listening");
  server.unref();
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  after(close);
  const nextAsked = async () => (await once(server, "asked"))[0];
  return { asked, close, nextAsked, url: `http://127.0.0.1:${server.address().port}` };
}

/** The server needs the status page. */
export const cacheHits = async (server) =>
  Number(/result="hit"\} (\d+)/.exec((await server.get("/status?prometheus")).text)[1]);

/** Repeats a request until both halves of it come from the cache. */
export async function warm(server, target, headers) {
  await until(async () => {
    const before = await cacheHits(server);
    await server.get(target, headers);
    return (await cacheHits(server)) > before;
  }, `a cache hit for ${target}`);
}

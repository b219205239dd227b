import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { after } from "node:test";

export const FRESH = { "Cache-Control": "max-age=600" };
export const STALE = { "Cache-Control": "max-age=0", ETag: '"1"' };

export const ON_DISK = "CacheRoot cache\nCacheEnable disk /\nCacheHeader On\n";

/** An upstream whose paths each test sets up for itself. */
export async function startOrigin() {
  const routes = new Map();
  const server = http.createServer((request, response) => routes.get(request.url.split(/[?;]/)[0])(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => {
    server.close();
    server.closeAllConnections();
  });
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    pass: `ProxyPass / ${url}/\n`,
    /**
     * A new path. `reply` is headers, or a function of the request and response. Unless that ends the response or
     * returns false, the content is the number of the request. The result has `path` and the `requests` so far.
     */
    route(reply, prefix = "") {
      const route = { path: `${prefix}/${routes.size}`, requests: [], reply };
      routes.set(route.path, (request, response) => {
        route.requests.push(request);
        const headers = typeof route.reply === "function" ? route.reply(request, response) : route.reply;
        if (headers === false || response.writableEnded) return;
        for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
        if (headers.ETag && request.headers["if-none-match"] === headers.ETag) response.statusCode = 304;
        response.end(String(route.requests.length));
      });
      return route;
    },
  };
}

/** The content of a GET with each set of headers, one after another. */
export async function textsOf(server, path, ...headerSets) {
  const texts = [];
  for (const headers of headerSets) texts.push((await server.get(path, headers)).text);
  return texts.join(" ");
}

export const twice = (server, path, headers = {}) => textsOf(server, path, headers, headers);

/** The paths and sizes of the files below a directory. One may be removed meanwhile. */
export function filesIn(directory) {
  const names = fs.existsSync(directory) ? fs.readdirSync(directory, { recursive: true }) : [];
  return names
    .map((name) => ({
      path: `${directory}/${name}`,
      stats: fs.statSync(`${directory}/${name}`, { throwIfNoEntry: false }),
    }))
    .filter(({ stats }) => stats?.isFile())
    .map(({ path, stats }) => ({ path, size: stats.size }));
}

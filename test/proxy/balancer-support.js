import { once } from "node:events";
import http from "node:http";

/** A backend that answers with its name and the target. `answer` may take a request over by returning true. */
export async function member(name) {
  const self = { seen: [], answer: () => false };
  const server = http.createServer((request, response) => {
    self.seen.push(`${request.method} ${request.url} HTTP/${request.httpVersion}`);
    if (!self.answer(request, response)) response.end(`${name} ${request.url}`);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const { port } = server.address();
  const kill = () => server.close().closeAllConnections();
  return Object.assign(self, { port, url: `http://127.0.0.1:${port}`, kill });
}

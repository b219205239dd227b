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

export const DOWN = "unix:${ROOT}/absent.sock|http://localhost";
export const STATUS = "<Location /status>\nSetHandler server-status\n</Location>\n";

export const balancer = (name, members, parameters = "") =>
  `${members.map((line) => `BalancerMember balancer://${name} ${line}\n`).join("")}ProxyPass /${name}/ balancer://${name}/ ${parameters}\n`;

/** The names of the members that answer so many requests. */
export async function turns(server, target, count, headers) {
  let names = "";
  for (let turn = 0; turn < count; turn++) names += (await server.get(target, headers)).text.split(" ")[0];
  return names;
}

export const MANAGER = "<Location /manager>\nSetHandler balancer-manager\n</Location>\n";

/** Submits a form to balancer-manager. */
export const manage = (server, fields, headers = { Referer: "http://127.0.0.1/manager" }) =>
  server.request("/manager", { method: "POST", headers, body: String(new URLSearchParams(fields)) });

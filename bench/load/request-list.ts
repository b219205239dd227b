import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Load } from "./load.js";
import { wrk } from "./wrk.js";

export interface ListedRequest {
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string;
}

interface RequestList {
  /** A function, so that only the scenarios that run pay for their lists. */
  requests(): readonly ListedRequest[];
  readonly connections: number;
  /** How many requests each write carries. */
  readonly pipelined?: number;
}

/** The requests are made once, so that choosing one costs wrk next to nothing. Its seed is fixed. */
const SCRIPT = `
local requests = {}
function init(args)
  local file = assert(io.open(args[1], "rb"))
  for request in file:read("*a"):gmatch("[^%z]+") do requests[#requests + 1] = request end
  math.randomseed(1)
end
function request() return requests[math.random(#requests)] end
`;

function requestText({ path, headers = {}, body }: ListedRequest): string {
  const fields = Object.entries({ Host: "localhost", ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  if (body !== undefined)
    return `POST ${path} HTTP/1.1\r\n${fields.join("")}Content-Length: ${body.length}\r\n\r\n${body}`;
  return `GET ${path} HTTP/1.1\r\n${fields.join("")}\r\n`;
}

/** HTTP/1.1 load from wrk that picks among many requests at random. */
export function requestList({ requests, connections, pipelined = 1 }: RequestList): Load {
  const plain = wrk({ path: "/", connections });
  return {
    ...plain,
    args(origin, seconds, scratch) {
      const [script, list] = [join(scratch, "requests.lua"), join(scratch, "requests")];
      writeFileSync(script, SCRIPT);
      writeFileSync(
        list,
        requests()
          .map((request) => requestText(request).repeat(pipelined))
          .join("\0"),
        "latin1",
      );
      return [`--script=${script}`, ...plain.args(origin, seconds, scratch), "--", list];
    },
  };
}

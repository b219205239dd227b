/** Leaves a plain GET or HEAD to the listener, which needs no worker for the next one like it. */

import {
  DECLINED,
  DONE,
  type Errand,
  mayRunErrand,
  OK,
  type Request,
  runErrand,
  type Stencil,
  type Verdict,
} from "../../api/index.js";
import { isFieldValue, isToken } from "../../http/fields.js";
import { withQuery } from "../../http/uri.js";
import { describeBackend, downCellOf, endpointOf, type Route, timeoutOf, UpstreamFailure } from "../proxy/api.js";
import { abandoned } from "./call.js";
import { acceptHead, headersToSend, keepsConnection, type Sent, upgradeOf } from "./headers.js";
import { headBytesOf, poolKeyOf } from "./pool.js";
import { Upload } from "./upload.js";

/** The gaps need no check, having passed the parser. */
const isSendable = ({ name, value }: Sent): boolean =>
  isToken(name) && value.every((part) => typeof part !== "string" || isFieldValue(part));

/** `max` counts connections, which two pools could not do. */
const isPlain = (request: Request, route: Route): boolean =>
  (request.method === "GET" || request.method === "HEAD") &&
  !route.backend.options.max &&
  !Upload.of(request) &&
  upgradeOf(request, route) === undefined;

function joined(parts: Stencil): Stencil {
  const result: Stencil[number][] = [];
  for (const part of parts) {
    if (typeof part === "string" && typeof result.at(-1) === "string") result[result.length - 1] += part;
    else result.push(part);
  }
  return result;
}

function errandFor(request: Request, route: Route, fields: readonly Sent[]): Errand {
  const { backend, path } = route;
  const { min = 0, smax, ttlMs } = backend.options;
  const keeps = keepsConnection(request, route);
  const timeoutMs = timeoutOf(request, route);
  const parts: Stencil[number][] = [`${request.method} `];
  if (request.hasClientQuery) parts.push(path, { input: "query", prefix: "?" });
  else parts.push(withQuery(path, request.query));
  parts.push(" HTTP/1.1\r\n");
  for (const { name, value } of fields) parts.push(`${name}: `, ...value, "\r\n");
  parts.push(`Connection: ${keeps ? "Keep-Alive" : "close"}\r\n\r\n`);
  return {
    name: describeBackend(backend),
    endpoint: endpointOf(backend, timeoutMs),
    pool: { key: poolKeyOf(backend), minIdle: min, maxIdle: smax, ttlMs },
    request: joined(parts),
    mayReuse: !request.env.has("proxy-initial-not-pooled"),
    keepsConnection: keeps,
    timeoutMs,
    maxHeadBytes: headBytesOf(backend),
    guardCell: downCellOf(request.exchange.engine.cells, backend),
  };
}

/** Declines what only a worker can do. */
export function delegate(request: Request, route: Route): Verdict {
  if (!mayRunErrand(request) || !isPlain(request, route)) return DECLINED;
  const fields = headersToSend(request, route);
  const result = fields.every(isSendable) ? runErrand(request, errandFor(request, route, fields)) : "declined";
  if (typeof result === "string") return result === "asked" ? DONE : DECLINED;
  if ("kind" in result)
    throw result.kind === "left" ? abandoned(request, route) : new UpstreamFailure(result.kind, result.cause);
  if (!acceptHead(request, result, route.settings)) return result.status;
  request.body = result.body;
  return OK;
}

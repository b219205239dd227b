/** What happens in each phase when no module steps in. */

import { directorySettings } from "../config/core/directory.js";
import { protocolSettings } from "../config/core/protocol.js";
import { serverSettings } from "../config/core/server.js";
import { findUnhandled } from "../config/script-handlers.js";
import { joinBytes, lowerCase, toBuffer } from "../http/bytes.js";
import { mediaTypeOf } from "../http/fields.js";
import { normalizePath } from "../http/uri.js";
import { DONE, defineModule, type MaybePromise, OK, type Verdict } from "../request/module.js";
import type { Request } from "../request/request.js";
import { lookUpServer } from "../request/self-url.js";
import { enterBranches } from "./branches.js";
import { coreSettings } from "./core-settings.js";
import { digestOf, serveFile } from "./serve-file.js";
import { mapToFile } from "./walk.js";

const MAX_TRACE_BODY_BYTES = 64 * 1024;

export const allowedMethods = (request: Request): string =>
  `GET,POST,OPTIONS,HEAD${request.settings(serverSettings).trace === "Off" ? "" : ",TRACE"}`;

async function answerTrace(request: Request): Promise<Verdict> {
  const { trace } = request.settings(serverSettings);
  if (trace === "Off") return 405;
  request.inputs.forbidCaching("TRACE repeats the whole request");
  const { headersIn } = request;
  const fields = headersIn.names().map((name) => `${name}: ${headersIn.get(name)}\r\n`);
  const pieces: Uint8Array[] = [toBuffer(`${request.inputs.read("line")}\r\n${fields.join("")}\r\n`)];
  let room = trace === "Extended" ? MAX_TRACE_BODY_BYTES : 0;
  for await (const piece of request.readBody()) {
    room -= piece.length;
    if (room < 0) return 413;
    pieces.push(piece);
  }
  request.contentType = "message/http";
  request.body = { kind: "bytes", bytes: joinBytes(pieces) };
  return DONE;
}

const isKnownMethod = (request: Request): boolean =>
  request.exchange.engine.configuration.catalog.methods.has(request.method);

/** A host that no server names has led to the address's default server, whose setting is the one that counts. */
function checkHostAndMethod(request: Request): Verdict {
  if (request.previous) return undefined;
  const { checksHost, needsRegisteredMethod } = request.settings(protocolSettings);
  if (needsRegisteredMethod && !isKnownMethod(request)) return 501;
  const name = checksHost ? request.authority?.name : undefined;
  if (name === undefined || request.server.isNamed(name)) return undefined;
  request.log("info", "core", `AH10156: no ServerName or ServerAlias matches the requested host ${name}`);
  return 400;
}

function serveWithDigest(request: Request): number {
  const verdict = serveFile(request);
  const { body } = request;
  if (body.kind === "file" && request.settings(directorySettings).contentDigest)
    request.headersOut.set("Content-MD5", digestOf(request, body.file, "md5"));
  return verdict;
}

/** Every other handler has declined, so a script would be served like any file. */
function checkNotScript(request: Request): Verdict {
  const { handler = mediaTypeOf(request.contentType ?? ""), exchange } = request;
  const unhandled = findUnhandled(handler, exchange.engine.configuration.catalog);
  if (!unhandled) return undefined;
  const { isRefused, cause } = unhandled;
  if (isRefused) request.log("error", "core", `${cause}, so ${request.filename} is not served`);
  else request.log("warn", "core", `${cause}, so the source of ${request.filename} is sent`);
  return isRefused ? 500 : undefined;
}

function handleByDefault(request: Request): number {
  const { method, file } = request;
  if (method === "OPTIONS") {
    request.headersOut.set("Allow", allowedMethods(request));
    return OK;
  }
  if (method !== "GET" && method !== "HEAD" && method !== "POST") return isKnownMethod(request) ? 405 : 501;
  if (file?.kind === "directory") {
    request.log("info", "core", `AH00129: Attempt to serve directory: ${request.filename}`);
    return 404;
  }
  if (file && (request.pathInfo === "" || request.settings(directorySettings).acceptPathInfo === "On"))
    return checkNotScript(request) ?? serveWithDigest(request);
  request.log("info", "core", () => `AH00128: File does not exist: ${request.filename}${request.pathInfo}`);
  return 404;
}

function selectBranches(request: Request): MaybePromise<void> {
  const { branches } = request.settings(coreSettings);
  if (branches.length > 0)
    return enterBranches(request, branches, (section) => section.get(coreSettings)?.branches ?? []);
}

export const coreHooks = defineModule({
  name: "core",
  summary: "",
  defaults: {},
  order: {
    postRead: -30,
    translate: 30,
    mapToStorage: 30,
    headerParser: -30,
    type: 30,
    fixups: -30,
    insertFilters: -1,
    handler: 30,
  },
  postRead: checkHostAndMethod,
  translate(request) {
    const { documentRoot, server, uriText } = request;
    const root = documentRoot.endsWith("/") ? documentRoot.slice(0, -1) : documentRoot;
    if (uriText.isPlainPath && server.path === undefined) {
      request.filenameText = uriText.prefixed(root);
      return OK;
    }
    // A module may have changed the path since it was checked.
    const path = request.uri.startsWith("/") ? normalizePath(request.uri) : undefined;
    if (path === undefined) return 400;
    request.filename = root + (server.belowPath(path) ?? path);
    return OK;
  },
  mapToStorage: (request) => (request.method === "TRACE" ? answerTrace(request) : mapToFile(request)),
  // An <If> may read the server's name, and may also be where UseCanonicalName stands.
  selectSections: (request) => lookUpServer(request)?.then(() => selectBranches(request)) ?? selectBranches(request),
  headerParser: lookUpServer,
  fixups(request) {
    request.contentType = request.settings(directorySettings).forceType ?? request.contentType;
    const handler = request.settings(coreSettings).handler?.(request);
    // A proxy's address may hold a path, whose letter case matters.
    if (handler?.startsWith("proxy:")) request.handler = handler;
    else if (handler !== undefined && lowerCase(handler) !== "none") request.handler = lowerCase(handler);
  },
  insertFilters(request) {
    const { inputFilters, outputFilters } = request.settings(coreSettings);
    if (inputFilters.length > 0) for (const name of inputFilters.toReversed()) request.addInputFilter(name);
    for (const name of outputFilters) request.addFilter(name);
  },
  handler: handleByDefault,
});

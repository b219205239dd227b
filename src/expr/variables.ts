/** The %{NAME} variables of expressions and of mod_rewrite. */

import { serverSettings } from "../config/core/server.js";
import { upperCase } from "../http/bytes.js";
import { mediaTypeOf } from "../http/fields.js";
import { bracketed } from "../http/host.js";
import { formatTime } from "../log/time.js";
import { EMPTY_BODY } from "../request/body.js";
import type { Request } from "../request/request.js";
import { serverName, serverPort } from "../request/self-url.js";
import { headerSubject, inputSubject, pathSubject, type Subject } from "./subject.js";
import { tlsVariable } from "./tls-variables.js";

/** The date of httpd 2.4's module interface. */
const API_VERSION = "20120211";
const TIMESTAMP = "%Y%m%d%H%M%S";
const MINUTE_MS = 60_000;

const computed = (value: (request: Request) => string | number | undefined): Subject => ({
  read: (request) => String(value(request) ?? ""),
});

const onOff = (holds: (request: Request) => boolean): Subject => computed((request) => (holds(request) ? "on" : "off"));

/** The plan lasts until the value can next change. Time zones differ by whole minutes. */
const time = (format: string, stepMs: number): Subject =>
  computed((request) => formatTime(format, request.inputs.nowRounded(stepMs)));

/** The name that /etc/passwd or /etc/group has for the file's owner. */
const owner = (database: string, key: "uid" | "gid"): Subject =>
  computed(({ file, files }) => {
    const entries = file ? files.read(database).toString("latin1").split("\n") : [];
    return entries.map((line) => line.split(":")).find((fields) => fields[2] === String(file?.[key]))?.[0];
  });

const version = (request: Request): number[] => (request.inputs.read("protocol") ?? "").slice(5).split(".").map(Number);

const uri = pathSubject((request) => request.uriText);
const filename = pathSubject((request) => request.filenameText ?? request.uriText);

const VARIABLES: Record<string, Subject> = {
  HTTP_ACCEPT: headerSubject("Accept"),
  HTTP_COOKIE: headerSubject("Cookie"),
  HTTP_FORWARDED: headerSubject("Forwarded"),
  HTTP_HOST: headerSubject("Host"),
  HTTP_PROXY_CONNECTION: headerSubject("Proxy-Connection"),
  HTTP_REFERER: headerSubject("Referer"),
  HTTP_USER_AGENT: headerSubject("User-Agent"),

  REQUEST_METHOD: computed((request) => request.method),
  REQUEST_SCHEME: computed((request) => request.scheme),
  REQUEST_URI: uri,
  DOCUMENT_URI: uri,
  REQUEST_FILENAME: filename,
  SCRIPT_FILENAME: filename,
  PATH_INFO: computed((request) => request.pathInfo),
  QUERY_STRING: {
    read: (request) => request.query ?? "",
    classify: (request, classifier) =>
      request.hasClientQuery ? request.inputs.classify("query", classifier) : classifier.apply(request.query),
  },
  THE_REQUEST: inputSubject("line"),
  IS_SUBREQ: computed((request) => String(request.main !== undefined)),
  LAST_MODIFIED: computed(({ file }) => file && formatTime(TIMESTAMP, file.modifiedMicros / 1000)),
  SCRIPT_USER: owner("/etc/passwd", "uid"),
  SCRIPT_GROUP: owner("/etc/group", "gid"),

  REMOTE_ADDR: {
    read: (request) => request.clientAddress,
    classify: (request, classifier) => request.classifyClient(classifier),
  },
  CONN_REMOTE_ADDR: inputSubject("connectionAddress"),
  REMOTE_PORT: computed((request) => request.inputs.clientPort()),
  REMOTE_HOST: computed((request) => request.exchange.clientName ?? request.clientAddress),
  REMOTE_USER: computed((request) => request.user),
  REMOTE_IDENT: computed((request) => request.exchange.clientIdentity),
  AUTH_TYPE: computed((request) => request.authType),
  IPV6: onOff(
    (request) =>
      request.inputs.classify("clientAddress", {
        id: "ipv6",
        apply: (address = "") => String(address.includes(":")),
      }) === "true",
  ),
  HTTPS: onOff((request) => request.isSecure),
  HTTP2: onOff((request) => version(request)[0] === 2),

  SERVER_NAME: computed((request) => bracketed(serverName(request))),
  SERVER_PORT: computed(serverPort),
  SERVER_ADMIN: computed((request) => request.settings(serverSettings).admin ?? "[no address given]"),
  SERVER_PROTOCOL: inputSubject("protocol"),
  SERVER_PROTOCOL_VERSION: computed((request) => version(request).reduce((major, minor) => 1000 * major + minor)),
  SERVER_PROTOCOL_VERSION_MAJOR: computed((request) => version(request)[0]),
  SERVER_PROTOCOL_VERSION_MINOR: computed((request) => version(request)[1]),
  SERVER_SOFTWARE: computed((request) => request.exchange.engine.policy.serverSoftware),
  API_VERSION: computed(() => API_VERSION),
  DOCUMENT_ROOT: computed((request) => request.documentRoot),
  CONTEXT_PREFIX: computed((request) => request.context?.prefix),
  CONTEXT_DOCUMENT_ROOT: computed((request) => request.context?.documentRoot ?? request.documentRoot),

  CONTENT_TYPE: computed((request) => request.contentType),
  // Once a handler has run, httpd names the default one after the media type.
  HANDLER: computed(
    (request) => request.handler ?? (request.body === EMPTY_BODY ? undefined : mediaTypeOf(request.contentType ?? "")),
  ),
  REQUEST_STATUS: computed((request) => request.finalStatus),
  // A log id is given when a message is written, which is after the phases. httpd has none until then either.
  REQUEST_LOG_ID: computed(() => undefined),
  CONN_LOG_ID: computed(() => undefined),

  TIME_YEAR: time("%Y", MINUTE_MS),
  TIME_MON: time("%m", MINUTE_MS),
  TIME_DAY: time("%d", MINUTE_MS),
  TIME_WDAY: time("%w", MINUTE_MS),
  TIME_HOUR: time("%H", MINUTE_MS),
  TIME_MIN: time("%M", MINUTE_MS),
  TIME_SEC: time("%S", 1000),
  TIME: time(TIMESTAMP, 1000),
};

export const VARIABLE_NAMES = Object.keys(VARIABLES);

export function findVariable(written: string): Subject | undefined {
  const name = upperCase(written);
  if (name.startsWith("SSL_")) return computed((request) => tlsVariable(request, name));
  return Object.hasOwn(VARIABLES, name) ? VARIABLES[name] : undefined;
}

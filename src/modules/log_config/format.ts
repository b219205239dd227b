/** Turns a LogFormat into the parts of a line. What a plan fixes becomes text; the rest is left to the listener. */

import {
  ConfigError,
  escapeLogItem,
  findVariable,
  type LiveItem,
  type LogPart,
  type PathText,
  type Request,
  serverName,
} from "../../api/index.js";
import { mergesTrailers } from "../../api/trailers.js";
import { lowerCase } from "../../http/bytes.js";
import { cookieValue, mediaTypeOf } from "../../http/fields.js";

export type Format = (request: Request) => LogPart[];

type Item = (request: Request, argument: string) => LogPart;

const text = (value: string | undefined): string => (value === undefined ? "-" : escapeLogItem(value));

const live = (item: LiveItem, argument?: string): LogPart => ({ item, argument });

function path(value: PathText | undefined): LogPart {
  const [start, from] = value?.parts ?? [];
  return from === undefined ? text(start) : { item: "path", argument: text(start), from };
}

function client(request: Request, argument: string): LogPart {
  const known = request.exchange.client;
  if (argument === "c") return live("connectionAddress");
  return known === undefined ? live("client") : text(known);
}

function clientHost(request: Request, argument: string): LogPart {
  const { client: replaced, clientName } = request.exchange;
  // The name is that of the address in force, which %{c}h does not ask for once it has been replaced.
  const isNamed = clientName !== undefined && (argument !== "c" || replaced === undefined);
  return isNamed ? text(clientName) : client(request, argument);
}

/** A 304 has no type, and the listener may turn any plan into one. */
const unlessNotModified = (type: string | undefined): LogPart => ({
  item: "text",
  argument: text(type),
  statuses: [304],
  unless: true,
});

function requestHeader(request: Request, name: string): LogPart {
  if (request.headersIn.isChanged(name)) return text(request.headersIn.get(name));
  return live(mergesTrailers(request) ? "headerOrTrailer" : "header", lowerCase(name));
}

function responseHeader(request: Request, name: string): LogPart {
  const key = lowerCase(name);
  if (key === "content-type") return unlessNotModified(request.contentType && mediaTypeOf(request.contentType));
  return live("responseHeader", key);
}

/** As in httpd, an argument that %p, %P or %T does not know is logged in place of the value. */
function port(request: Request, argument: string): LogPart {
  const which = lowerCase(argument);
  if (which === "remote") return live("clientPort");
  if (which === "local") return live("localPort");
  if (which !== "" && which !== "canonical") return argument;
  return request.server.port === undefined ? live("localPort") : String(request.server.port);
}

/** Only the listener writes logs, and on Linux a main thread's id is that of its process. */
function processId(_request: Request, argument: string): LogPart {
  if (lowerCase(argument) === "hextid") return live("hexPid");
  return /^(|pid|tid)$/i.test(argument) ? live("pid") : argument;
}

function query(request: Request): LogPart {
  if (request.hasClientQuery) return live("query");
  return request.query === undefined ? "" : text(`?${request.query}`);
}

/** mod_ssl's older names, for %{…}c. */
const TLS_ITEMS = new Map([
  ["version", "SSL_PROTOCOL"],
  ["cipher", "SSL_CIPHER"],
  ["subjectdn", "SSL_CLIENT_S_DN"],
  ["clientcert", "SSL_CLIENT_S_DN"],
  ["issuerdn", "SSL_CLIENT_I_DN"],
  ["cacert", "SSL_CLIENT_I_DN"],
]);

const ITEMS: Record<string, Item> = {
  a: client,
  h: clientHost,
  A: () => live("localAddress"),
  b: () => live("bodyBytesOrDash"),
  B: () => live("bodyBytes"),
  c: (request, name) => text(findVariable(TLS_ITEMS.get(name) ?? "")?.read(request) || undefined),
  C: ({ headersIn }, name) =>
    headersIn.isChanged("Cookie")
      ? text(cookieValue(headersIn.get("Cookie"), name) || undefined)
      : live("cookie", name),
  D: () => live("duration", "us"),
  e: (request, name) => text(request.env.get(name)),
  f: (request) => path(request.filenameText),
  H: () => live("protocol"),
  i: requestHeader,
  I: () => live("bytesIn"),
  k: () => live("earlierRequests"),
  l: ({ exchange }) => text(exchange.clientIdentity),
  L: (_, argument) => live(argument === "c" ? "connectionId" : "logId"),
  m: (request) => (request.previous ? text(request.method) : live("method")),
  n: (request, name) => (lowerCase(name) === "forensic-id" ? live("forensicId") : text(request.notes.get(name))),
  o: responseHeader,
  O: () => live("bytesOut"),
  p: port,
  P: processId,
  q: query,
  r: () => live("line"),
  R: (request) => text(request.handler),
  s: (request) => (request.next ? String(request.status) : live("status")),
  S: () => live("bytesBothWays"),
  t: (_, format) => live("time", format),
  T: (_, unit) => (/^(|s|ms|us)$/i.test(unit) ? live("duration", lowerCase(unit) || "s") : unit),
  u: ({ user }) => (user === "" ? '""' : text(user)),
  U: ({ uriText }) => path(uriText.equals("") ? undefined : uriText),
  v: (request) => text(request.server.name),
  V: (request) => text(serverName(request)),
  x: (request, name) => text(findVariable(name)?.read(request) || undefined),
  X: () => live("connectionStatus"),
  "^ti": (_, name) => live("trailer", lowerCase(name)),
  "^to": (_, name) => live("responseTrailer", lowerCase(name)),
  "^FB": () => live("timeToFirstByte"),
};

/** These describe the client's own request unless ">" asks for the last internal redirect. */
const OF_ORIGINAL = "sUTDrR";
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", "\\": "\\" };
const SPECIFIER = /%((?:[!<>,\d]|\{[^}]*\})*)(\^..|.|$)/s;

function compileItem(modifiers: string, letter: string): (request: Request) => LogPart {
  if (letter === "%") return () => "%";
  const item = Object.hasOwn(ITEMS, letter) ? ITEMS[letter] : undefined;
  if (!item) throw new ConfigError(`"%${modifiers}${letter}" is not a log format item`);
  const argument = /\{([^}]*)\}/.exec(modifiers)?.[1] ?? "";
  const marks = modifiers.replace(/\{[^}]*\}/g, "");
  const statuses = marks.match(/\d+/g)?.map(Number);
  const isOfOriginal = marks.includes("<") || (OF_ORIGINAL.includes(letter) && !marks.includes(">"));
  return (request) => {
    const part = item(isOfOriginal ? request.original : request, argument);
    if (!statuses) return part;
    return {
      ...(typeof part === "string" ? { item: "text", argument: part } : part),
      statuses,
      unless: marks.split("!").length % 2 === 0,
    };
  };
}

export function compileFormat(format: string): Format {
  const pieces = format.split(SPECIFIER);
  const makers: ((request: Request) => LogPart)[] = [];
  for (let i = 0; i < pieces.length; i += 3) {
    const literal = (pieces[i] ?? "").replace(/\\([ntr\\])/g, (_, char: string) => ESCAPES[char] ?? char);
    if (literal !== "") makers.push(() => literal);
    if (i + 2 < pieces.length) makers.push(compileItem(pieces[i + 1] ?? "", pieces[i + 2] ?? ""));
  }
  return (request) => makers.map((make) => make(request));
}

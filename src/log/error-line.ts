import { randomBytes } from "node:crypto";
import { lowerCase } from "../http/bytes.js";
import { bracketed, parseAuthority } from "../http/host.js";
import type { ErrorLogPolicy } from "./error-format.js";
import { type ErrorField, type ErrorItem, fillErrorFormat } from "./error-format.js";
import { connectionIds, escapeMessage, type Logged } from "./items.js";
import type { LogMessage } from "./levels.js";
import { formatTime } from "./time.js";

interface Occasion {
  readonly errorLog: ErrorLogPolicy;
  readonly message: LogMessage;
  readonly logged: Logged | undefined;
  readonly client: string | undefined;
  /** Whether the line is about the connection rather than one request. */
  readonly isOfConnection: boolean;
}

const newId = (): string => randomBytes(8).toString("base64url");

function time(style: string): string {
  const nowMs = Date.now();
  if (style.includes("%")) return formatTime(style, nowMs);
  const micros = String(Math.floor((performance.now() % 1) * 1000)).padStart(3, "0");
  const millis = String(nowMs % 1000).padStart(3, "0");
  const clock = `%T${style.includes("u") ? `.${millis}${micros}` : style.includes("m") ? `.${millis}` : ""}`;
  return formatTime(
    `${style.includes("c") ? `%F ${clock}` : `%a %b %d ${clock} %Y`}${style.includes("z") ? " %z" : ""}`,
    nowMs,
  );
}

const endpoint = (address: string, port: number, flags: string): string =>
  `${flags.includes("b") ? bracketed(address) : address}:${port}`;

function requestValue(
  { letter, argument }: ErrorItem,
  logged: Logged,
  { client, isOfConnection }: Occasion,
): string | undefined {
  const { peer, head } = logged;
  switch (letter) {
    case "a":
      return endpoint(
        (argument.includes("c") ? peer.balancerAddress : client) ?? peer.clientAddress,
        peer.clientPort,
        argument,
      );
    case "A":
      return endpoint(peer.localAddress, peer.localPort, argument);
    case "i":
      return head.header(lowerCase(argument));
    case "k":
      return String(logged.earlierRequests);
    case "L":
      if (argument === "C" && !isOfConnection) return undefined;
      return argument === "" ? logged.logId : connectionIds.get(peer);
    default:
      return undefined;
  }
}

function itemValue(item: ErrorItem, occasion: Occasion): string | undefined {
  const { errorLog, message, logged } = occasion;
  switch (item.letter) {
    case "t":
      return time(item.argument);
    case "l":
      return message.level;
    case "m":
      return message.module;
    case "M":
      return message.text;
    // Only the listener writes logs, and on Linux a main thread's id is that of its process.
    case "P":
    case "T":
      return String(process.pid);
    case "e":
    case "n":
      return message.values?.[item.letter + item.argument];
    case "v":
      return errorLog.serverName;
    case "V":
      return parseAuthority(logged?.head.host ?? "")?.name ?? errorLog.serverName;
    default:
      return logged && requestValue(item, logged, occasion);
  }
}

/** The lines for one message. The default format is httpd's, which tools such as fail2ban read. */
export function errorLines(errorLog: ErrorLogPolicy, message: LogMessage, logged?: Logged, client?: string): string {
  const { formats } = errorLog;
  const line = (fields: readonly ErrorField[], isOfConnection = false): string =>
    fillErrorFormat(fields, message.level, (item) =>
      escapeMessage(itemValue(item, { errorLog, message, logged, client, isOfConnection }) ?? ""),
    );
  if (!logged) return line(formats.message);
  const isConnectionNew = !connectionIds.has(logged.peer);
  const isRequestNew = logged.logId === undefined;
  if (isConnectionNew) connectionIds.set(logged.peer, newId());
  logged.logId ??= newId();
  return [
    ...(isConnectionNew ? formats.connection.map((fields) => line(fields, true)) : []),
    ...(isRequestNew ? formats.request.map((fields) => line(fields)) : []),
    line(formats.message),
  ].join("");
}

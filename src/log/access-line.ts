import { lowerCase, trim } from "../http/bytes.js";
import { cookieValue } from "../http/fields.js";
import { connectionIds, escapeLogItem, type LiveItem, type Logged, type LogPart } from "./items.js";
import { secondFormatter } from "./time.js";

export type LineFormat = (logged: Logged) => string;

const MAX_FORMATS = 1024;

const shown = (value: string | undefined): string => (value === undefined ? "-" : escapeLogItem(value));

/** `name` is in lower case. */
function fieldOf(lines: string | undefined, name: string): string | undefined {
  const named = lines?.split("\r\n").filter((line) => lowerCase(line).startsWith(`${name}:`)) ?? [];
  return named.length > 0 ? named.map((line) => trim(line.slice(name.length + 1))).join(", ") : undefined;
}

const elapsedMs = (logged: Logged): number => performance.now() - logged.startedSteadyMs;

const EPOCH_FORMATS: Record<string, (ms: number) => string> = {
  sec: (ms) => String(Math.floor(ms / 1000)),
  msec: (ms) => String(Math.floor(ms)),
  usec: (ms) => String(Math.floor(ms * 1000)),
  msec_frac: (ms) => String(Math.floor(ms % 1000)).padStart(3, "0"),
  usec_frac: (ms) => String(Math.floor((ms % 1000) * 1000)).padStart(6, "0"),
};

function time(argument: string): LineFormat {
  const [, moment, written = ""] = /^(?:(begin|end)(?::|$))?(.*)$/s.exec(argument) ?? [];
  const format = Object.hasOwn(EPOCH_FORMATS, written)
    ? (EPOCH_FORMATS[written] as (ms: number) => string)
    : secondFormatter(written || "[%d/%b/%Y:%H:%M:%S %z]");
  return (logged) => format(logged.startedWallMs + (moment === "end" ? elapsedMs(logged) : 0));
}

/** Items that take no argument. */
const PLAIN_ITEMS = {
  client: ({ peer }) => peer.clientAddress,
  connectionAddress: ({ peer }) => peer.balancerAddress ?? peer.clientAddress,
  clientPort: ({ peer }) => String(peer.clientPort),
  localAddress: ({ peer }) => peer.localAddress,
  localPort: ({ peer }) => String(peer.localPort),
  pid: () => String(process.pid),
  logId: ({ logId }) => logId ?? "-",
  hexPid: () => process.pid.toString(16),
  connectionId: ({ peer }) => connectionIds.get(peer) ?? "-",
  forensicId: ({ forensicEntry }) => forensicEntry?.id ?? "-",
  line: ({ head }) => shown(head.line || undefined),
  method: ({ head }) => shown(head.method || undefined),
  protocol: ({ head }) => shown(head.protocol),
  query: ({ head }) => (head.query === undefined ? "" : `?${escapeLogItem(head.query)}`),
  status: ({ response }) => String(response?.status ?? "-"),
  bodyBytes: ({ bodyBytesOut }) => String(bodyBytesOut),
  bodyBytesOrDash: ({ bodyBytesOut }) => String(bodyBytesOut || "-"),
  bytesIn: ({ bytesIn }) => String(bytesIn),
  bytesOut: ({ bytesOut }) => String(bytesOut),
  bytesBothWays: ({ bytesIn, bytesOut }) => String(bytesIn + bytesOut),
  timeToFirstByte: (logged) => String(Math.floor((logged.answeredSteadyMs - logged.startedSteadyMs) * 1000)),
  earlierRequests: ({ earlierRequests }) => String(earlierRequests),
  connectionStatus: ({ connectionStatus }) => connectionStatus,
} satisfies Partial<Record<LiveItem, LineFormat>>;

function compileItem(item: LiveItem, argument: string, from: number): LineFormat {
  switch (item) {
    case "text":
      return () => argument;
    case "path":
      return ({ head }) => argument + escapeLogItem(head.path.slice(from));
    case "header":
      return ({ head }) => shown(head.header(argument));
    case "cookie":
      return ({ head }) => shown(cookieValue(head.header("cookie"), argument) || undefined);
    case "responseHeader":
      return ({ response }) => shown(response?.field(argument));
    case "trailer":
      return ({ trailers }) => shown(fieldOf(trailers, argument));
    case "headerOrTrailer":
      return ({ head, trailers }) => shown(head.header(argument) ?? fieldOf(trailers, argument));
    case "responseTrailer":
      return ({ responseTrailers }) => shown(fieldOf(responseTrailers, argument));
    case "time":
      return time(argument);
    case "duration": {
      const perMs = { s: 0.001, ms: 1 }[argument] ?? 1000;
      return (logged) => String(Math.floor(elapsedMs(logged) * perMs));
    }
    default:
      return PLAIN_ITEMS[item];
  }
}

function compilePart({ item, argument = "", from = 0, statuses, unless }: Exclude<LogPart, string>): LineFormat {
  const format = compileItem(item, argument, from);
  if (!statuses) return format;
  return (logged) => (statuses.includes(logged.response?.status ?? 0) === unless ? "-" : format(logged));
}

function compile(parts: readonly LogPart[]): LineFormat {
  const texts = [""];
  const items: LineFormat[] = [];
  for (const part of [...parts, "\n"]) {
    if (typeof part === "string") texts[items.length] += part;
    else texts[items.push(compilePart(part))] = "";
  }
  return (logged) => {
    let line = texts[0] as string;
    for (let i = 0; i < items.length; i++) line += (items[i] as LineFormat)(logged) + texts[i + 1];
    return line;
  };
}

const formats = new Map<string, LineFormat>();

/** The function that writes a LogEntry's line. */
export function lineFormat(template: string): LineFormat {
  let format = formats.get(template);
  if (!format) {
    if (formats.size >= MAX_FORMATS) formats.clear();
    format = compile(JSON.parse(template) as LogPart[]);
    formats.set(template, format);
  }
  return format;
}

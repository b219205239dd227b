/** Core settings of the main server and of each virtual host. */
import { lowerCase } from "../../http/bytes.js";
import { DEFAULT_ERROR_FORMATS, type ErrorFormats, parseErrorFormat } from "../../log/error-format.js";
import { LEVELS } from "../../log/levels.js";
import type { Arguments } from "../arguments.js";
import { append, type ModuleConfig, overlay, withoutEffect } from "../declarations.js";
import type { ListenAddress } from "../policy.js";
import { readHostAddress } from "./addresses.js";
import { language } from "./language.js";

export interface ServerName {
  readonly scheme: string | undefined;
  readonly host: string;
  readonly port: number | undefined;
}

export interface ServerSettings {
  readonly listen: readonly ListenAddress[];
  readonly name: ServerName | undefined;
  readonly aliases: readonly string[];
  readonly path: string | undefined;
  readonly admin: string | undefined;
  readonly tokens: "Major" | "Minor" | "Min" | "Minimal" | "Prod" | "ProductOnly" | "OS" | "Full";
  readonly documentRoot: string | undefined;
  readonly accessFileNames: readonly string[];
  readonly mergeSlashes: boolean;
  readonly trace: "On" | "Off" | "Extended";
  readonly timeoutMs: number;
  readonly keepAlive: boolean;
  readonly keepAliveTimeoutMs: number;
  readonly maxKeepAliveRequests: number;
  readonly maxLineBytes: number;
  readonly maxFieldBytes: number;
  readonly maxFields: number;
  readonly maxRedirects: number;
  readonly maxSubrequestDepth: number;
  readonly user: string | undefined;
  readonly group: string | undefined;
  readonly pidFile: string | undefined;
  readonly runtimeDirectory: string | undefined;
  readonly errorLog: string | undefined;
  readonly errorFormats: Partial<ErrorFormats>;
  readonly logLevels: ReadonlyMap<string, number>;
}

function readListen(args: Arguments): ListenAddress {
  const word = args.word();
  const { host, port } = readHostAddress(args, /^\d+$/.test(word) ? `*:${word}` : word);
  const protocol = args.peek()?.startsWith("#") ? undefined : args.optional()?.toLowerCase();
  if (protocol !== undefined && protocol !== "http" && protocol !== "https") args.fail(`"${protocol}" is not served`);
  return { host, port: port ?? args.fail("the port is missing"), protocol, origin: args.origin };
}

function readServerName(args: Arguments): ServerName {
  const word = args.word();
  if (/[*?]/.test(word)) args.fail("wildcards belong in ServerAlias");
  const [, scheme, authority = ""] = /^(?:(\w+):\/\/)?(.*)$/s.exec(word) ?? [];
  const { host, port } = readHostAddress(args, authority);
  if (port === 0) args.fail("0 is not a port that a client can use");
  return { scheme, host: host ?? authority, port };
}

function readLogLevels(args: Arguments): Map<string, number> {
  const levels = args.oneOrMore().map((word): [string, number] => {
    const [, module = "", name = ""] = /^(?:(?:mod_)?(\w+?)(?:_module|\.c)?:)?(.*)$/s.exec(word) ?? [];
    const level = (LEVELS as readonly string[]).indexOf(lowerCase(name));
    return level < 0 ? args.fail(`"${name}" is none of ${LEVELS.join(", ")}`) : [module, level];
  });
  return new Map(levels);
}

function readErrorFormat(args: Arguments, earlier: Partial<ErrorFormats> = {}): Partial<ErrorFormats> {
  const first = args.word();
  const kind = args.hasMore ? lowerCase(first) : "message";
  const format = args.optional() ?? first;
  const fields = parseErrorFormat(format);
  if (typeof fields === "string") args.fail(fields);
  if (kind === "message") return { message: fields };
  if (kind !== "connection" && kind !== "request") args.fail(`"${first}" is not understood`);
  return { [kind]: format === "" ? [] : [...(earlier[kind] ?? []), fields] };
}

export const errorFormatsOf = ({ errorFormats }: ServerSettings): ErrorFormats => ({
  ...DEFAULT_ERROR_FORMATS,
  ...errorFormats,
});

export const serverSettings: ModuleConfig<ServerSettings> = {
  name: "core",
  summary: language.summary,
  alwaysLoaded: true,
  defaults: {
    listen: [],
    name: undefined,
    aliases: [],
    path: undefined,
    admin: undefined,
    tokens: "Full",
    documentRoot: undefined,
    accessFileNames: [".htaccess"],
    mergeSlashes: true,
    trace: "On",
    timeoutMs: 60_000,
    keepAlive: true,
    keepAliveTimeoutMs: 5000,
    maxKeepAliveRequests: 100,
    maxLineBytes: 8190,
    maxFieldBytes: 8190,
    maxFields: 100,
    maxRedirects: 10,
    maxSubrequestDepth: 10,
    user: undefined,
    group: undefined,
    pidFile: undefined,
    runtimeDirectory: undefined,
    errorLog: undefined,
    errorFormats: {},
    logLevels: new Map([["", LEVELS.indexOf("warn")]]),
  },
  merge: {
    listen: append,
    aliases: append,
    errorFormats: (outer, inner) => ({ ...outer, ...inner }),
    // A level for all modules clears those set for single ones.
    logLevels: (outer, inner) => (inner.has("") ? inner : overlay(outer, inner)),
  },
  directives: {
    Listen: {
      summary: "An address to accept connections on. Port 0 takes a free one.",
      syntax: "[address:]port [protocol]",
      context: "global",
      read: (args) => ({ listen: [readListen(args)] }),
    },
    ServerName: {
      summary: "The name that the server is known by.",
      syntax: "[scheme://]host[:port]",
      default: "the machine's name",
      context: "server",
      read: (args) => ({ name: readServerName(args) }),
    },
    ServerAlias: {
      summary: "More names of a virtual host; they may hold * and ?.",
      syntax: "name ...",
      context: "server",
      read: (args) => (args.place.section ? { aliases: args.oneOrMore() } : args.fail("it belongs in <VirtualHost>")),
    },
    ServerPath: {
      summary: "A URL path that leads to this virtual host when a request names no host. DocumentRoot stands for it.",
      syntax: "url-path",
      context: "server",
      read: (args) => ({ path: args.word().replace(/\/$/, "") }),
    },
    ServerAdmin: {
      summary: "The contact that error pages name.",
      syntax: "email|URL",
      context: "server",
      read: (args) => ({ admin: args.word() }),
    },
    ServerTokens: {
      summary: "How much the Server header tells.",
      syntax: "Prod|Major|Minor|Min|OS|Full",
      default: "Full",
      context: "global",
      read: (args) => ({
        tokens: args.choice("Major", "Minor", "Min", "Minimal", "Prod", "ProductOnly", "OS", "Full"),
      }),
    },
    DocumentRoot: {
      summary: "The directory that URL paths are mapped into.",
      syntax: "directory",
      default: "htdocs",
      context: "server",
      read(args) {
        const documentRoot = args.path();
        args.expect(documentRoot, "directory");
        return { documentRoot };
      },
    },
    AccessFileName: {
      summary: "The names of per-directory configuration files; the first that exists is read.",
      syntax: "name ...",
      default: ".htaccess",
      context: "server",
      read: (args) => ({ accessFileNames: args.oneOrMore() }),
    },
    MergeSlashes: {
      summary: "Whether repeated slashes in a path count as one.",
      syntax: "On|Off",
      default: "On",
      context: "server",
      read: (args) => ({ mergeSlashes: args.flag() }),
    },
    TraceEnable: {
      summary: "Whether TRACE is answered; Extended lets it have a body.",
      syntax: "On|Off|Extended",
      default: "On",
      context: "server",
      read: (args) => ({ trace: args.choice("On", "Off", "Extended") }),
    },
    Timeout: {
      summary: "How long a client may send or take nothing in the middle of a request.",
      syntax: "seconds",
      default: "60",
      context: "server",
      read: (args) => ({ timeoutMs: args.durationMs() }),
    },
    KeepAlive: {
      summary: "Whether a connection may carry several requests.",
      syntax: "On|Off",
      default: "On",
      context: "server",
      read: (args) => ({ keepAlive: args.flag() }),
    },
    KeepAliveTimeout: {
      summary: "How long an idle connection is kept.",
      syntax: "number[ms]",
      default: "5",
      context: "server",
      read: (args) => ({ keepAliveTimeoutMs: args.durationMs() }),
    },
    MaxKeepAliveRequests: {
      summary: "The most requests that may follow a connection's first; 0 for any number.",
      syntax: "number",
      default: "100",
      context: "server",
      read: (args) => ({ maxKeepAliveRequests: args.integer() }),
    },
    LimitRequestLine: {
      summary: "The longest request line.",
      syntax: "bytes",
      default: "8190",
      context: "server",
      read: (args) => ({ maxLineBytes: args.integer(1, 1 << 21) }),
    },
    LimitRequestFieldSize: {
      summary: "The longest header field.",
      syntax: "bytes",
      default: "8190",
      context: "server",
      read: (args) => ({ maxFieldBytes: args.integer(1, 1 << 21) }),
    },
    LimitRequestFields: {
      summary: "The most header fields; 0 for as many as fit in 4 MiB.",
      syntax: "number",
      default: "100",
      context: "server",
      read: (args) => ({ maxFields: args.integer() }),
    },
    LimitInternalRecursion: {
      summary: "The most internal redirects, and the deepest nesting of subrequests.",
      syntax: "number [number]",
      default: "10",
      context: "server",
      read(args) {
        const maxRedirects = args.integer(1);
        return { maxRedirects, maxSubrequestDepth: args.hasMore ? args.integer(1) : maxRedirects };
      },
    },
    User: {
      summary: "The user that children run as when root starts the server.",
      syntax: "name|#id",
      context: "global",
      read: (args) => ({ user: args.word() }),
    },
    Group: {
      summary: "The group that children run as when root starts the server.",
      syntax: "name|#id",
      default: "the user's own",
      context: "global",
      read: (args) => ({ group: args.word() }),
    },
    PidFile: {
      summary: "Where the supervisor writes its process id, which -k reads.",
      syntax: "file|None",
      default: "httpd.pid in DefaultRuntimeDir",
      context: "global",
      read: (args) => ({ pidFile: args.accept("None") ? "" : args.path() }),
    },
    DefaultRuntimeDir: {
      summary: "The directory of the default PidFile.",
      syntax: "directory",
      default: "logs if it exists, or else ServerRoot",
      context: "global",
      read: (args) => ({ runtimeDirectory: args.path() }),
    },
    ErrorLog: {
      summary: "Where errors are logged.",
      syntax: 'file|"|command"',
      default: "standard error",
      context: "server",
      read: (args) => ({ errorLog: args.logTarget() }),
    },
    ErrorLogFormat: {
      summary:
        "The form of the error log's lines, or of lines that go before a connection's or request's first. %E and %F are always empty.",
      syntax: "[connection|request] format",
      default: "httpd's",
      context: "server",
      read: (args, { errorFormats }) => ({ errorFormats: readErrorFormat(args, errorFormats) }),
    },
    LogLevel: {
      summary: "The least severe messages that the error log takes.",
      syntax: "[module:]level ...",
      default: "warn",
      context: "anywhere",
      read: (args) => ({ logLevels: readLogLevels(args) }),
    },
    Mutex: withoutEffect("children share no locks.", "mechanism [name ...]"),
    NameVirtualHost: withoutEffect("httpd 2.4 ignores it too.", "address"),
    AcceptFilter: withoutEffect(
      "ListenTCPDeferAccept alone decides whether accepting waits for data.",
      "protocol filter",
    ),
    LoadFile: withoutEffect("no module needs a shared library.", "file ...", "server"),
  },
};

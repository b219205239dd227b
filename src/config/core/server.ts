/** Core settings of the main server and of each virtual host: its names and documents, joined with the other groups. */
import { lowerCase } from "../../http/bytes.js";
import type { Arguments } from "../arguments.js";
import { append, type ModuleConfig, withoutEffect } from "../declarations.js";
import { readHostAddress } from "./addresses.js";
import { CONNECTION_DEFAULTS, CONNECTION_DIRECTIVES, type ConnectionSettings } from "./connections.js";
import { ERROR_LOG_DEFAULTS, ERROR_LOG_DIRECTIVES, ERROR_LOG_MERGE, type ErrorLogSettings } from "./error-log.js";
import { CORE_PART } from "./part.js";
import { PROCESS_DIRECTIVES, type ProcessSettings } from "./process.js";

export { errorFormatsOf } from "./error-log.js";

interface ServerName {
  readonly scheme: string | undefined;
  readonly host: string;
  readonly port: number | undefined;
}

export interface ServerSettings extends ConnectionSettings, ProcessSettings, ErrorLogSettings {
  readonly name: ServerName | undefined;
  readonly aliases: readonly string[];
  readonly path: string | undefined;
  readonly admin: string | undefined;
  readonly tokens: "Major" | "Minor" | "Min" | "Minimal" | "Prod" | "ProductOnly" | "OS" | "Full";
  readonly documentRoot: string | undefined;
  readonly accessFileNames: readonly string[];
  readonly mergeSlashes: boolean;
  readonly trace: "On" | "Off" | "Extended";
  readonly maxRedirects: number;
  readonly maxSubrequestDepth: number;
}

function readServerName(args: Arguments): ServerName {
  const word = args.word();
  if (/[*?]/.test(word)) args.fail("wildcards belong in ServerAlias");
  const [, scheme, authority = ""] = /^(?:([^:]*):\/\/)?(.*)$/s.exec(word) ?? [];
  // httpd reads the port with atoi(3), so a path may follow it.
  const { host, port } = readHostAddress(args, authority.replace(/^([^:]+:\d+)[^\d:][^:]*$/, "$1"));
  if (port === 0) args.fail("0 is not a port that a client can use");
  return { scheme: scheme && lowerCase(scheme), host: host ?? authority, port };
}

export const serverSettings: ModuleConfig<ServerSettings> = {
  ...CORE_PART,
  defaults: {
    ...CONNECTION_DEFAULTS,
    ...ERROR_LOG_DEFAULTS,
    name: undefined,
    aliases: [],
    path: undefined,
    admin: undefined,
    tokens: "Full",
    documentRoot: undefined,
    accessFileNames: [".htaccess"],
    mergeSlashes: true,
    trace: "On",
    maxRedirects: 10,
    maxSubrequestDepth: 10,
  },
  merge: { ...ERROR_LOG_MERGE, listen: append, aliases: append },
  directives: {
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
      read: (args) => (args.place.section ? { aliases: args.rest() } : args.fail("it belongs in <VirtualHost>")),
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
      summary:
        "How much the Server header and SERVER_SOFTWARE tell. Both name Pinion; SERVER_SOFTWARE adds the Apache that it is compatible with.",
      syntax: "Prod|Major|Minor|Min|OS|Full",
      default: "Full",
      context: "global",
      read: (args) => ({
        tokens: args.choice("Major", "Minor", "Min", "Minimal", "Prod", "ProductOnly", "OS", "Full"),
      }),
    },
    DocumentRoot: {
      summary:
        "The directory that URL paths are mapped into. A missing one is only a warning, where httpd refuses the main server's.",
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
      read: (args) => ({ accessFileNames: args.rest() }),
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
    NameVirtualHost: withoutEffect("httpd 2.4 ignores it too.", "address", "server"),
    ...CONNECTION_DIRECTIVES,
    ...PROCESS_DIRECTIVES,
    ...ERROR_LOG_DIRECTIVES,
  },
};

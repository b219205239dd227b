import type { Load } from "./load/load.js";
import type { Protocol } from "./tls.js";
import type { StartUpstream, Upstream } from "./upstreams.js";

export type ServerName = "pinion" | "nginx" | "httpd" | "lighttpd" | "h2o";

/** In the server root. */
export const CACHE_DIRECTORY = "cache";

export interface SiteFile {
  /** Relative to the document root. */
  readonly path: string;
  readonly bytes: Uint8Array;
  /** Extends the file with a hole, which takes no room on disk. */
  readonly paddedToBytes?: number;
}

/** A file that is asked for with headers, and what they must bring about. */
export interface CheckedRequest {
  readonly file: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly expected: "identity" | "gzip" | "not modified" | "not found";
}

/** A site, what the servers must do with it, and the load to put on it. */
export interface Scenario {
  /** What `--scenario` takes. */
  readonly name: string;
  readonly description: string;
  /** A function, so that only the scenarios that run pay for their sites. */
  files(): Iterable<SiteFile>;
  /** The files that every server must return byte for byte, before and after the load. */
  readonly checkedFiles: readonly (string | CheckedRequest)[];
  readonly load: Load;
  /** Turns TLS on, and names what the load and the checks speak inside it. */
  readonly overTls?: Protocol;
  /** Turns off the resumption of TLS sessions, and checks that it is off. */
  readonly fullHandshakes?: boolean;
  /** How long every server keeps an idle connection, where the defaults would not do. */
  readonly keepAliveSeconds?: number;
  /** Another scenario that Pinion runs in the same rounds, for comparison. */
  readonly control?: Scenario;
  /** The servers that can run it, if not all. */
  readonly servers?: readonly ServerName[];
  /** Whether every server writes a log in the combined format. */
  readonly accessLog?: boolean;
  /** Leaves the number of children and of requests on a connection to Pinion's and httpd's defaults. */
  readonly defaultTuning?: boolean;
  /** Started afresh behind each server. */
  readonly upstreams?: readonly StartUpstream[];
  /** Gives each server CACHE_DIRECTORY, and ends the upstreams before the load, which must then be all hits. */
  readonly caches?: boolean;
  /** Additions in httpd's syntax, which Pinion and httpd both get. */
  readonly httpd?: {
    readonly modules?: readonly string[];
    directives(documentRoot: string, upstreams: readonly Upstream[], serverRoot: string): readonly string[];
  };
  /** Directives that httpd does not have. */
  readonly pinionDirectives?: readonly string[];
  /** Additions to nginx's `server` block, in which the upstreams are known as `backend`. */
  readonly nginx?: {
    directives(documentRoot: string): readonly string[];
    /** Additions to its `http` block. */
    readonly httpDirectives?: readonly string[];
  };
  /** What h2o does with the path `/`, in place of serving the files as they are. */
  readonly h2o?: {
    directives(documentRoot: string, upstreams: readonly Upstream[]): Readonly<Record<string, unknown>>;
  };
}

import path from "node:path";
import { hexByte } from "../http/bytes.js";
import { bracketed } from "../http/host.js";
import type { Source } from "./load.js";

/** Names that get their certificate from an authority. The paths are absolute. */
export interface PublicSite {
  readonly names: readonly string[];
  readonly httpPort: number;
  readonly store: string;
  readonly email: string | undefined;
  readonly authority: string | undefined;
  readonly trustedFile: string | undefined;
  readonly owner: { readonly uid: number; readonly gid: number } | undefined;
}

export interface FolderOptions {
  /** An absolute path, as a byte string. */
  readonly root: string;
  /** Undefined for every address. */
  readonly host: string | undefined;
  readonly port: number;
  readonly logsRequests: boolean;
  /** Whether a route that names no file gets /index.html. */
  readonly isSinglePageApp?: boolean;
  readonly listsDirectories?: boolean;
  /** Absolute paths, each of which `canQuote`. */
  readonly tls?: { readonly certificateFile: string; readonly keyFile: string };
  readonly publicSite?: PublicSite | undefined;
  /** No directive will be added, so only the modules that these lines need are loaded. */
  readonly isComplete?: boolean;
}

const MODULES = "alias authz_core autoindex brotli deflate dir filter mime precompressed".split(" ");

/** Types that are not compressed already. */
const COMPRESSIBLE =
  "^(text/|font/(ttf|otf)|image/(bmp|x-icon|vnd.microsoft.icon)|application/(javascript|json|xml|wasm|toml|yaml)|[^;]*[+](json|xml))";

const compressWith = (filter: string): string[] => [
  `FilterDeclare ${filter} CONTENT_SET`,
  `FilterProvider ${filter} ${filter} "%{CONTENT_TYPE} =~ m#${COMPRESSIBLE}#"`,
  `FilterChain ${filter}`,
];

/** A last segment with a dot in it names an asset, whose absence a page in its place would only hide. */
const ROUTES = ['<LocationMatch "/[^/.]*$">', "FallbackResource /index.html", "</LocationMatch>"];

/**
 * A listing looks its entries up as files, not as URLs, so the rule that hides dotfiles does not reach it. IndexIgnore
 * cannot tell the shortest of them from "..", the link to the parent, so those are left out as forbidden.
 */
const LISTINGS = [
  "Options +Indexes",
  "IndexIgnore .??*",
  '<Files ".?">',
  "Require all denied",
  "</Files>",
  "IndexOptions FancyIndexing HTMLTable FoldersFirst VersionSort IgnoreCase Charset=utf-8",
];

/** The configuration language has no escape for a line break or a variable. */
export const canQuote = (text: string): boolean => !/[\r\n]|\$\{/.test(text);

const quote = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

const literalPattern = (text: string): string => text.replace(/\W/g, (byte) => `\\x${hexByte(byte)}`);

function tlsLines({ tls }: FolderOptions): string[] {
  if (!tls) return [];
  return [
    "SSLEngine On",
    `SSLCertificateFile ${quote(tls.certificateFile)}`,
    `SSLCertificateKeyFile ${quote(tls.keyFile)}`,
    "Protocols h2 http/1.1",
    // The key often lies in the folder that is served.
    `<FilesMatch "(?i)^${literalPattern(path.basename(tls.keyFile))}$">`,
    "Require all denied",
    "</FilesMatch>",
  ];
}

const listenLine = (host: string | undefined, port: number): string =>
  host === undefined ? `Listen ${port}` : `Listen ${host.startsWith("[") ? host : bracketed(host)}:${port}`;

function publicLines({ publicSite, host, port }: FolderOptions): string[] {
  if (!publicSite) return [];
  const { names, httpPort, store, email, authority, trustedFile, owner } = publicSite;
  const naming = names.map((name, at) => `${at === 0 ? "ServerName" : "ServerAlias"} ${name}`);
  const given = {
    MDStoreDir: store,
    MDContactEmail: email,
    MDCertificateAuthority: authority,
    MDCACertificateFile: trustedFile,
  };
  return [
    listenLine(host, httpPort),
    ...(owner ? [`User #${owner.uid}`, `Group #${owner.gid}`] : []),
    `MDomain ${names.join(" ")}`,
    "MDCertificateAgreement accepted",
    "MDPrivateKeys P-256",
    "MDRequireHttps temporary",
    `MDPortMap http:${httpPort} https:${port}`,
    ...Object.entries(given).flatMap(([directive, value]) => (value ? `${directive} ${quote(value)}` : [])),
    ...[`<VirtualHost *:${httpPort}>`, ...naming, "</VirtualHost>"],
    ...[`<VirtualHost *:${port}>`, ...naming, "SSLEngine On", "Protocols h2 http/1.1", "</VirtualHost>"],
  ];
}

function moduleLines({ isComplete, tls, publicSite }: FolderOptions): string[] {
  const names = [...MODULES, ...(tls || publicSite ? ["ssl", "http2"] : []), ...(publicSite ? ["md"] : [])];
  return isComplete ? names.map((name) => `LoadModule ${name}_module mod_${name}.so`) : [];
}

/**
 * The configuration that serves one folder. The folder is ServerRoot, so that its name, whatever it holds, never
 * passes through the configuration language.
 */
export function folderSource(options: FolderOptions): Source {
  const { root, host, port, logsRequests, isSinglePageApp, listsDirectories } = options;
  const lines = [
    ...moduleLines(options),
    listenLine(host, port),
    "ServerName localhost",
    "DocumentRoot .",
    "PidFile None",
    "AddDefaultCharset utf-8",
    "AddCharset utf-8 .css .js .mjs .md .csv",
    "TraceEnable Off",
    'RedirectMatch 404 "/\\.(?!well-known(/|$))"',
    "Precompressed br gzip",
    ...tlsLines(options),
    ...publicLines(options),
    ...compressWith("BROTLI_COMPRESS"),
    ...compressWith("DEFLATE"),
    ...(isSinglePageApp ? ROUTES : []),
    ...(listsDirectories ? LISTINGS : []),
    // A route may share its name with a directory of assets.
    ...(isSinglePageApp && !listsDirectories ? ["DirectoryIndex index.html /index.html"] : []),
    ...(logsRequests ? ['CustomLog /dev/stdout "%{%T}t %h \\"%r\\" %>s %b"'] : []),
  ];
  return { serverRoot: root, file: undefined, defines: [], before: lines, after: [] };
}

/**
 * One configuration for the copies of both servers. It has only the modules that serve files, so that neither copy can
 * run a script or reach an upstream, even for a URL on which the two disagree.
 */

import fs from "node:fs";
import { moduleName } from "../../src/config/catalog.js";
import { resolvePath } from "../../src/config/compiler.js";
import { readFile } from "../../src/config/disk.js";
import { Problems } from "../../src/config/errors.js";
import type { Loaded } from "../../src/config/load.js";
import { allNodes } from "../../src/config/packed-hosts.js";
import { type Node, parseSyntax, splitWords } from "../../src/config/syntax.js";
import { decodeText } from "../../src/config/text.js";
import { fromText, lowerCase, toPath } from "../../src/http/bytes.js";
import { LOOPBACK } from "../system/loopback.js";
import { prepareTls } from "../tls.js";

export const FILE_MODULES = new Set(
  `core http so unixd version watchdog log_config logio mpm_event mpm_prefork mpm_worker access_compat alias allowmethods
  asis auth_basic auth_digest authn_anon authn_core authn_dbm authn_file authz_core authz_dbm authz_groupfile authz_host
  authz_owner authz_user autoindex brotli charset_lite deflate dir env expires filter headers mime mime_magic
  negotiation remoteip rewrite setenvif speling ssl substitute userdir vhost_alias`.split(/\s+/),
);

/** Their directives name logs, or size a server for its real load. */
const UNCONFIGURED_MODULES = /^(?:log_config|logio|mpm_.*)$/;
/** These name the real server's files and addresses, or something outside it. */
const DROPPED =
  /^(?:errorlog|pidfile|scoreboardfile|coredumpdirectory|defaultruntimedir|mutex|chrootdir|listen|loadfile|remoteipproxyprotocol.*|auth(?:basic|digest)provider|ssl(?!engine|certificatefile|require|options|verify|cacertificate|username).*)$/;
const FILE_FILTERS = /^(?:(?:deflate|inflate|brotli_compress|substitute|xlateout)(?:;|$))+$/i;
/** Which word names the filters, in the directives that refuse one whose module is left out. */
const FILTER_POSITIONS = new Map([
  ["addoutputfilterbytype", 0],
  ["filterprovider", 1],
]);
const OUTSIDE_MAP = /^(\S+)\s+["']?(?:prg|dbd|fastdbd):.*/is;
/** Nothing listens here. */
const UNREACHED = `${LOOPBACK}:1`;

/** The copies would send a script's source, so they answer only the requests that carry a secret in this header. */
export const SECRET_HEADER = "X-Pinion-Migrate";

export interface Endpoint {
  readonly port: number;
  readonly scheme: "http" | "https";
  /** The positions in the policy's `servers` of those that answer there. */
  readonly servers: readonly number[];
}

export interface Setting {
  readonly endpoints: readonly Endpoint[];
  readonly scratch: string;
  readonly secret: string;
}

const quoted = (word: string): string => `"${word.replace(/["\\]/g, "\\$&")}"`;

const everyNode = (nodes: readonly Node[]): Node[] =>
  nodes.flatMap((node) => [node, ...everyNode(node.children ?? [])]);

/** Reading carries out LoadModule and forgets its file, which httpd needs. So it is looked up again. */
function loadLines({ configuration: { catalog, snapshot }, includes }: Loaded): string[] {
  const { serverRoot, defines, environment } = snapshot.state;
  const files = new Map<string, string>();
  for (const included of new Set(includes.map(({ file }) => file))) {
    for (const { name, text } of everyNode(parseSyntax(decodeText(readFile(included)), included, new Problems()))) {
      if (lowerCase(name) !== "loadmodule") continue;
      const line = text.replace(
        /\$\{([^}]*)\}/g,
        (whole, key: string) => defines.get(key) ?? environment.get(key) ?? whole,
      );
      const [identifier = "", file = ""] = splitWords(line);
      const path = resolvePath(serverRoot, file);
      if (fs.existsSync(toPath(path))) files.set(moduleName(identifier), path);
    }
  }
  return [...(catalog.loadedNames ?? [])].flatMap((name) => {
    const file = FILE_MODULES.has(name) ? files.get(name) : undefined;
    return file === undefined ? [] : `LoadModule ${name}_module ${quoted(file)}`;
  });
}

export function copyOf(loaded: Loaded, { endpoints, scratch, secret }: Setting): string {
  const { catalog, snapshot } = loaded.configuration;
  const inScratch = (name: string): string => quoted(fromText(`${scratch}/${name}`));
  const gate = [
    `<If "req_novary('${SECRET_HEADER}') != '${secret}'">`,
    "Require all denied",
    ...(catalog.has("access_compat") ? ["Satisfy All"] : []),
    "</If>",
  ];
  let hosts = 0;

  function linesOf({ name: written, text, children }: Node): string[] {
    const name = lowerCase(written);
    const owner = catalog.find(name)?.module.name ?? "";
    if (!FILE_MODULES.has(owner) || UNCONFIGURED_MODULES.test(owner) || DROPPED.test(name)) return [];
    if (name === "<virtualhost") {
      const index = ++hosts;
      const addresses = endpoints
        .filter(({ servers }) => servers.includes(index))
        .map(({ port }) => `${LOOPBACK}:${port}`);
      return [
        `<VirtualHost ${addresses.join(" ") || UNREACHED}>`,
        ...(children ?? []).flatMap(linesOf),
        ...gate,
        "</VirtualHost>",
      ];
    }
    if (children) return [`${written} ${text}>`, ...children.flatMap(linesOf), `</${written.slice(1)}>`];
    const position = FILTER_POSITIONS.get(name);
    if (position !== undefined && !FILE_FILTERS.test(splitWords(text)[position] ?? "")) return [];
    if (name === "rewritemap") return [`${written} ${text.replace(OUTSIDE_MAP, "$1 txt:/dev/null")}`];
    // An .htaccess file may use the modules that are left out.
    if (name === "allowoverride" && !/none|nonfatal/i.test(text)) return [`${written} ${text} Nonfatal=Unknown`];
    // Either may stand without the other: a port can imply TLS, and mod_md can give the certificate.
    if (name !== "sslengine" && name !== "sslcertificatefile") return [`${written} ${text}`];
    const { certificateFile, keyFile } = prepareTls(scratch, "http/1.1");
    return [
      ...(name === "sslengine" ? [`${written} ${text}`] : []),
      `SSLCertificateFile ${quoted(fromText(certificateFile))}`,
      `SSLCertificateKeyFile ${quoted(fromText(keyFile))}`,
    ];
  }

  return [
    `ServerRoot ${quoted(snapshot.state.serverRoot)}`,
    ...loadLines(loaded),
    // For the .htaccess files.
    ...[...snapshot.state.defines].map(([name, value]) => `Define ${quoted(name)} ${value ? quoted(value) : ""}`),
    ...allNodes(snapshot).flatMap(linesOf),
    ...gate,
    ...endpoints.map(({ port, scheme }) => `Listen ${LOOPBACK}:${port} ${scheme}`),
    `DefaultRuntimeDir ${inScratch("")}`,
    `PidFile ${inScratch("httpd.pid")}`,
    `ErrorLog ${inScratch("error.log")}`,
    "StartServers 1",
    "",
  ].join("\n");
}

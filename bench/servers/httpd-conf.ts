import { join } from "node:path";
import { LOOPBACK } from "../system/loopback.js";
import { CIPHER, GROUP, TLS_VERSION, type Tls } from "../tls.js";
import { backlogFor } from "./backlog.js";
import { MEDIA_TYPES } from "./media-types.js";
import { ACCESS_LOG, ERROR_LOG, quote, type Setup } from "./server.js";

const COMBINED_FORMAT = '%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i"';

function tlsDirectives({ protocol, certificateFile, keyFile }: Tls): string[] {
  return [
    "SSLEngine On",
    `SSLCertificateFile ${quote(certificateFile)}`,
    `SSLCertificateKeyFile ${quote(keyFile)}`,
    `SSLProtocol ${TLS_VERSION}`,
    `SSLCipherSuite ${TLS_VERSION} ${CIPHER}`,
    `SSLOpenSSLConfCmd Groups ${GROUP}`,
    ...(protocol === "h2" ? ["Protocols h2 http/1.1"] : []),
  ];
}

/** The configuration that Pinion and httpd share, after the lines that only one of them needs. */
export function httpdConfiguration(setup: Setup, ownLines: readonly string[]): Record<string, readonly string[]> {
  const { scenario, site, serverRoot, port, account, tls } = setup;
  return {
    "mime.types": MEDIA_TYPES,
    "httpd.conf": [
      `ServerRoot ${quote(serverRoot)}`,
      ...ownLines,
      "ServerName localhost",
      `Listen ${LOOPBACK}:${port}`,
      ...(scenario.defaultTuning ? [] : [`ListenBacklog ${backlogFor(scenario.load)}`, "ListenTCPDeferAccept 30"]),
      ...(account ? [`User ${account.user}`, `Group ${account.group}`] : []),
      "PidFile httpd.pid",
      `ErrorLog ${ERROR_LOG}`,
      ...(scenario.accessLog ? [`CustomLog ${ACCESS_LOG} ${quote(COMBINED_FORMAT)}`] : []),
      "TypesConfig mime.types",
      `DocumentRoot ${quote(site.documentRoot)}`,
      ...(scenario.defaultTuning ? [] : ["StartServers 1", "ServerLimit 1", "MaxKeepAliveRequests 0"]),
      ...(tls ? tlsDirectives(tls) : []),
      ...(scenario.fullHandshakes ? ["SSLSessionTickets Off", "SSLSessionCache none"] : []),
      ...(scenario.keepAliveSeconds ? [`KeepAliveTimeout ${scenario.keepAliveSeconds}`] : []),
      ...(scenario.httpd?.directives(site.documentRoot, setup.upstreams, serverRoot) ?? []),
    ],
  };
}

export function httpdArguments({ serverRoot }: Setup): string[] {
  return ["-f", join(serverRoot, "httpd.conf"), "-DFOREGROUND"];
}

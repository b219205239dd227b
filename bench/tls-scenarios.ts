import { HTTP2_BROWSER } from "./browsers.js";
import { h2load } from "./load/h2load.js";
import { wrk } from "./load/wrk.js";
import { manualSiteOverHttp2 } from "./manual-site.js";
import { CONNECTIONS, oneFile } from "./one-file.js";
import type { Scenario } from "./scenario.js";

const BARE = { connections: 10, streams: 10 };
const BROWSERS = { connections: 20, streams: 10 };

function overHttps(name: string, sizeKib: number): Scenario {
  return {
    ...oneFile(name, sizeKib),
    description: `one ${sizeKib} KiB file over TLS 1.3, ${CONNECTIONS} keep-alive connections`,
    overTls: "http/1.1",
  };
}

export function browsedOverHttp2(name: string, sizeKib: number, { connections, streams } = BROWSERS): Scenario {
  const file = `${name}.bin`;
  return {
    ...oneFile(name, sizeKib),
    description: `one ${sizeKib} KiB file over HTTP/2 with a browser's headers and cookies, ${connections} connections of ${streams} streams`,
    overTls: "h2",
    checkedFiles: [{ file, headers: HTTP2_BROWSER, expected: "identity" }],
    load: h2load({ paths: () => [`/${file}`], headers: HTTP2_BROWSER, connections, streams }),
  };
}

export const tlsScenarios: readonly Scenario[] = [
  overHttps("https", 1),
  overHttps("https-1m", 1024),
  {
    ...overHttps("https-close", 1),
    description: `one 1 KiB file, a new connection and a full TLS 1.3 handshake for each request, ${CONNECTIONS} at a time`,
    load: wrk({ path: "/https-close.bin", connections: CONNECTIONS, headers: { Connection: "close" } }),
    fullHandshakes: true,
  },
  {
    ...oneFile("h2", 1),
    description: `one 1 KiB file over HTTP/2 and TLS 1.3, ${BARE.connections} connections of ${BARE.streams} streams`,
    overTls: "h2",
    load: h2load({ paths: () => ["/h2.bin"], ...BARE }),
  },
  browsedOverHttp2("h2-1k", 1),
  browsedOverHttp2("h2-64k", 64),
  manualSiteOverHttp2,
];

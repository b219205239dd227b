import { it } from "node:test";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { sized, startRawBackend } from "../proxy/errands-support.js";
import { onEachTransport, startServer } from "../support/server.js";
import { CHUNKED, chunks } from "../support/wire.js";
import { assertAgree } from "./agree.js";
import { CLIENTS, QUERIES, runs } from "./generators.js";

const HOSTS = 12;
const HTML = "Content-Type: text/html";
/** It goes into every reply, so that an answer made from an earlier one shows. */
let serial = 0;
const REPLIES = {
  page: () =>
    sized("200 Fine", `a cat, number ${serial}`, HTML, `ETag: "${serial}"`, `Set-Cookie: s=${serial}; path=/`),
  large: () => sized("200 OK", `cat ${serial}\n`.repeat(40_000), HTML, `X-Serial: ${serial}`),
  chunked: () =>
    `HTTP/1.1 200 OK\r\n${HTML}\r\nVary: X-${serial % 2}\r\n${CHUNKED}\r\n\r\n${chunks("cat", `${serial}`)}`,
  hop: () => sized("200 OK", "", `Connection: X-${serial % 2}`, "X-0: a", "X-1: b", `Server: app${serial % 3}`),
  moved: () => sized("302 Found", "", `Location: ${backend.url}/to/${serial}`),
  same: () => `HTTP/1.1 304 Not Modified\r\nETag: "${serial}"\r\n\r\n`,
  private: () => sized("401 Unauthorized", "no", `WWW-Authenticate: Basic realm=${serial}`),
  flaky: () => sized(serial % 2 ? "404 Not Found" : "200 OK", `flaky ${serial}`, `Content-Type: text/x-${serial % 3}`),
};
const answer = (make) => (socket, head) => {
  const text = make();
  socket.write(head.startsWith("HEAD ") ? text.slice(0, text.indexOf("\r\n\r\n") + 4) : text);
};
const backend = await startRawBackend(
  Object.fromEntries(Object.entries(REPLIES).map(([name, make]) => [name, answer(make)])),
);

const SNIPPETS = [
  "ProxyPreserveHost On",
  "ProxyAddHeaders Off",
  "ProxyVia On",
  "ProxyErrorOverride On",
  "ErrorDocument 404 /app/page",
  "ErrorDocument 403 /app/chunked",
  `ProxyPassReverse /app/ ${backend.url}/`,
  "ProxyPassReverseCookiePath / /app/",
  "RequestHeader append Cookie added=1",
  "RequestHeader unset Range",
  'RequestHeader set X-Query "expr=%{QUERY_STRING}"',
  "Header edit Set-Cookie ^s= t=",
  'Header always set X-Copy "expr=%{resp:ETag}"',
  "Header merge Vary Cookie",
  "Header echo ^Cookie",
  "AddDefaultCharset utf-8",
  "AddOutputFilterByType DEFLATE text/html",
  "<Location /app/>\nAddOutputFilterByType SUBSTITUTE text/html\nSubstitute s/cat/tiger/\n</Location>",
  "<Location /app/page>\nRequire ip 127.0.0.1\n</Location>",
  "ExpiresActive On\nExpiresByType text/html A60",
  "SetEnvIf Cookie a=b proxy-nokeepalive",
  "RemoteIPHeader X-Forwarded-For",
  `RewriteEngine On\nRewriteCond %{QUERY_STRING} v=1\nRewriteRule ^/app/(.*) ${backend.url}/other/$1?w=1 [P,QSA]`,
];
const HEADERS = [
  {},
  { Cookie: "a=b" },
  { Cookie: "a=c" },
  { Range: "bytes=1-3" },
  { Range: "bytes=999999-" },
  { "If-None-Match": "*" },
  { "Accept-Encoding": "gzip" },
  { "X-Forwarded-For": "192.0.2.1" },
  { Connection: "close, X-Hop", "X-Hop": "1" },
];

const oneOf = (list) => fc.noBias(fc.constantFrom(...list));
const scenarios = fc.record({
  host: fc.noBias(fc.nat(HOSTS - 1)),
  path: oneOf(["/missing", ...Object.keys(REPLIES).map((name) => `/app/${name}`)]),
  variants: fc.array(
    fc.record({
      query: oneOf(QUERIES),
      method: oneOf(["GET", "GET", "GET", "HEAD"]),
      headers: oneOf(HEADERS),
      localAddress: oneOf(CLIENTS),
    }),
    { minLength: 2, maxLength: 3 },
  ),
});

/** The answer and the upstream's requests, less the time and the framing, which depends on how the bytes arrived. */
async function dealingsOf(server, { host, path }, { query, headers, ...options }) {
  const response = await server.request(path + query, { ...options, headers: { Host: `host${host}:80`, ...headers } });
  const { date, expires, "content-length": length, "transfer-encoding": _, ...fields } = response.headers;
  const isZipped = fields["content-encoding"] === "gzip" && response.body.length > 0;
  return {
    status: response.status,
    fields: {
      ...fields,
      expires: expires !== undefined,
      length: backend.asked.at(-1)?.head.startsWith("HEAD ") && length,
    },
    content: (isZipped ? gunzipSync(response.body) : response.body).toString(),
    asked: backend.asked.splice(0).map(({ head }) => head.toLowerCase().split("\r\n").sort()),
  };
}

onEachTransport("a proxy with PlanCache On and Off", (options) => {
  it("gives the same answers, and asks its upstream the same", async (t) => {
    const selections = fc.sample(fc.noBias(fc.shuffledSubarray(SNIPPETS, { maxLength: 8 })), runs(HOSTS));
    const hosts = selections.map((lines, i) =>
      ["<VirtualHost *>", `ServerName host${i}`, `ProxyPass /app/ ${backend.url}/`, ...lines, "</VirtualHost>"].join(
        "\n",
      ),
    );
    const start = (flag) =>
      startServer(t, { keepsAlive: true, ...options, config: [`PlanCache ${flag}`, ...hosts].join("\n") });
    const [on, off] = await Promise.all(["On", "Off"].map(start));
    const property = fc.asyncProperty(scenarios, async (scenario) => {
      for (const variant of [...scenario.variants, ...scenario.variants]) {
        serial++;
        const cached = await dealingsOf(on, scenario, variant);
        const oracle = await dealingsOf(off, scenario, variant);
        const report = () => JSON.stringify({ variant, cached, oracle }, (_, value) => value?.slice?.(0, 200) ?? value);
        assertAgree(cached, oracle, () => `${report()}\n${hosts[scenario.host]}`);
      }
    });
    await fc.assert(property, { ...runs(60), endOnFailure: true });
  });
});

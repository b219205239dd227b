/** The material of the property tests. To cover another module, add a file with more of these lists to topics/. */
import { CHUNKED, chunks, get, head, post } from "../support/wire.js";

/** Set PINION_SEED to explore other cases, and PINION_RUNS to multiply their number. */
export const runs = (count) => ({
  seed: Number(process.env.PINION_SEED ?? 20240115),
  numRuns: count * Number(process.env.PINION_RUNS ?? 1),
});

/** Any selection of these, in any order, is a valid body for a VirtualHost. ${SITE} is its DocumentRoot. */
export const SNIPPETS = [
  "DirectoryIndex a.txt index.html",
  "DirectorySlash Off",
  "FallbackResource /a.txt",
  "ErrorDocument 404 /d/b.html",
  'ErrorDocument 403 "keep out"',
  "AddType text/x-a .txt",
  "AddDefaultCharset utf-8",
  "AcceptPathInfo On",
  "FileETag None",
  "MaxRanges 1",
  "EnableSendfile Off",
  "ServerSignature On",
  "Alias /alias ${SITE}/d",
  "Redirect /moved /d",
  "RedirectMatch 301 ^/d/e/(.*)$ /$1",
  "<Directory ${SITE}>\nOptions None\n</Directory>",
  "<Directory ${SITE}>\nAllowOverride All\n</Directory>",
  "<Directory ${SITE}/d>\nRequire ip 127.0.0.2\n</Directory>",
  "<Files b.html>\nForceType text/x-forced\n</Files>",
  "<Location /link>\nRequire all denied\n</Location>",
];

/** Each name, with the contents that it may be given. The first is the one that it starts with. */
export const FILES = {
  "a.txt": ["one", "two", "", "large".repeat(60_000)],
  "index.html": ["home", "HOME"],
  "d/b.html": ["bee", "BEE", { link: "../a.txt" }],
  "d/index.html": ["inner", "INNER"],
  "d/e/c.txt": ["sea", "SEA"],
  "d/.htaccess": ["", "Require all denied", "ForceType text/x-local", "DirectoryIndex b.html", "Nonsense"],
  link: [{ link: "d" }, { link: "d/e" }, { link: "a.txt" }, { link: "link" }, "plain"],
};

export const DIRECTORIES = ["d", "d/e", "spare"];

export const PATHS = [
  "/",
  "/a.txt",
  "/a.txt/extra",
  "/d",
  "/d/",
  "/d/b.html",
  "/d/e/c.txt",
  "/d/../%61.txt",
  "/link",
  "/link/b.html",
  "/link/c.txt",
  "/spare/b.html",
  "/alias/b.html",
  "/moved/x",
  "/missing",
];
export const QUERIES = ["", "?", "?v=1", "?v=2"];
export const METHODS = ["GET", "GET", "GET", "HEAD", "POST", "OPTIONS", "DELETE"];
export const CLIENTS = ["127.0.0.1", "127.0.0.2"];
export const HEADERS = [
  {},
  { Range: "bytes=1-" },
  { Range: "bytes=0-0,2-2" },
  { Range: "bytes=999999-" },
  { "If-None-Match": "*" },
  { "If-Match": '"other"' },
  { "If-Modified-Since": "Mon, 15 Jan 2024 12:00:00 GMT" },
  { "Accept-Encoding": "gzip" },
  { Cookie: "a=b" },
];

/** Requests as they are on the wire: valid, then odd, then malformed. */
export const MESSAGES = [
  get("/a"),
  get("/a?x=1", "Range: bytes=1-", "X-Empty:", "X-Padded: \t y \t"),
  head("HEAD /a HTTP/1.1"),
  head("GET /a HTTP/1.0", "Connection: keep-alive"),
  `${post("/a", "Content-Length: 5")}hello`,
  `${post("/probe/digest", "Content-Length: 5")}hello`,
  post("/a", CHUNKED) + chunks("ab", "\r\n0\r\n"),
  `${post("/probe/digest", CHUNKED)}3;x="y"\r\nabc\r\n0\r\nX-Sum: 1\r\nX-Other: 2\r\n\r\n`,
  `\r\n${get("/a")}`,
  get("/\xc3\xa9"),
  get("/probe/flavour", "X-Flavour: one", " two", "X-Flavour: \xff"),
  get("http://other/a"),
  get("/a", "Connection: upgrade", "Upgrade: other"),
  head("BREW /a HTTP/1.1"),
  head("OPTIONS * HTTP/1.1"),
  head("CONNECT localhost:1 HTTP/1.1"),
  head("GET /a HTTP/1.2"),
  head("GET  /a HTTP/1.1"),
  "GET /a HTTP/1.1\nHost: localhost\n\n",
  get(`/${"long".repeat(80)}`),
  get("/a", `X: ${"long".repeat(80)}`),
  get("/a", "X : y"),
  post("/a", "Content-Length: 1", CHUNKED),
  `${post("/a", CHUNKED)}2\r\nabc\r\n`,
  `${post("/a", CHUNKED)}15\r\n${"x".repeat(21)}\r\nxyz\r\n`,
];

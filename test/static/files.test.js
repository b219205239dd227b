import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { it } from "node:test";
import { onEachProtocol, sharedServer } from "../support/server.js";
import { directory, expectAnswers, named, typed } from "./tables.js";

const LARGE = createHash("shake256", { outputLength: 1_500_000 }).digest();

onEachProtocol("files", (options) => {
  const server = sharedServer({
    ...options,
    files: {
      ...named("index.html a.css B.PNG a.html.unknown .txt plain a.txt.gz.fr.u8 é+%.txt removed/a.txt.gz"),
      ...named(
        "info/a.txt forced/a.css utf/a.txt utf/a.png listed/second.txt bare/a redirected/index.html app/main.html",
      ),
      "htdocs/empty": "",
      "htdocs/a b/index.html": "spaced",
      ...Object.fromEntries(["", "mapped/", "read/"].map((folder) => [`htdocs/${folder}large`, LARGE])),
      "htdocs/out": { link: "../secret" },
      "htdocs/dead": { link: "nowhere" },
      "htdocs/strict/out": { link: "../../secret" },
      "htdocs/strict/up": { link: ".." },
      "htdocs/strict/index.html": { link: "../../secret" },
      "htdocs/strict/owner/out": { link: "../../../secret" },
      secret: "secret",
      "htdocs-private/secret": "secret",
    },
    config: [
      "AddEncoding gzip .gz\nAddLanguage fr .fr\nAddCharset UTF-8 .u8\nRemoveType .gz",
      directory("removed", "RemoveEncoding .gz", "AddType text/x-other .txt"),
      directory("info", "AcceptPathInfo On"),
      directory("forced", "ForceType text/x-forced"),
      directory("utf", "AddDefaultCharset utf-8"),
      directory("listed", "DirectoryIndex first.txt", "DirectoryIndex second.txt"),
      directory("bare", "DirectorySlash Off"),
      directory("redirected", "DirectoryIndexRedirect permanent"),
      directory("app", "FallbackResource /app/main.html"),
      directory("mapped", "EnableSendfile Off"),
      directory("read", "EnableSendfile Off", "EnableMMAP Off"),
      directory("strict", "Options None"),
      directory("strict/owner", "Options +SymLinksIfOwnerMatch"),
      "CacheFile htdocs/a.css\nMMapFile htdocs/plain",
    ].join("\n"),
  });

  it("serves files by their decoded and normalised paths", () =>
    expectAnswers(server, {
      "/a.css?v=1": "a.css",
      "//info/./../plain": "plain",
      "/%C3%A9+%25.txt": "é+%.txt",
      "/empty": "",
      "/absent": 404,
      "/A.CSS": 404,
    }));

  it("sends a large file whole by sendfile, mmap and read", async () => {
    for (const target of ["/large", "/mapped/large", "/read/large"]) {
      assert.ok((await server.get(target)).body.equals(LARGE), target);
    }
  });

  it("answers each method as httpd does", async () => {
    for (const [method, status] of Object.entries({ POST: 200, OPTIONS: 200, PUT: 405, DELETE: 405 })) {
      assert.equal((await server.request("/a.css", { method })).status, status, method);
    }
    const head = await server.request("/a.css", { method: "HEAD" });
    assert.deepEqual([head.headers["content-length"], head.text], ["5", ""]);
  });

  it("describes a file by all its extensions", () =>
    expectAnswers(server, {
      "/B.PNG": typed("image/png"),
      "/a.html.unknown": typed("text/html"),
      "/.txt": typed(undefined),
      "/a.txt.gz.fr.u8": {
        ...typed("text/plain; charset=utf-8"),
        "content-encoding": "gzip",
        "content-language": "fr",
      },
      "/removed/a.txt.gz": { ...typed("text/x-other"), "content-encoding": undefined },
      "/forced/a.css": typed("text/x-forced"),
      "/utf/a.txt": typed("text/plain; charset=utf-8"),
      "/utf/a.png": typed("image/png"),
    }));

  it("takes a path after a file's name only with AcceptPathInfo", () =>
    expectAnswers(server, { "/a.css/": 404, "/a.css/more": 404, "/info/a.txt/more": "info/a.txt" }));

  it("finds a directory's index or fallback", () =>
    expectAnswers(server, {
      "/": "index.html",
      "/listed/": "listed/second.txt",
      "/bare": 403,
      "/app/any/route": "app/main.html",
    }));

  it("redirects to a directory's slash, keeping the query", async () => {
    const { status, headers } = await server.get("/a%20b?x=%20");
    assert.equal(status, 301);
    assert.match(headers.location, /\/\/127\.0\.0\.1:\d+\/a%20b\/\?x=%20$/);
    assert.match((await server.get("/redirected/")).headers.location, /\/redirected\/index\.html$/);
  });

  it("follows symlinks only where Options allows", () =>
    expectAnswers(server, {
      "/out": "secret",
      "/dead": 403,
      "/strict/out": 403,
      "/strict/up/a.css": 403,
      "/strict/": 403,
      "/strict/owner/out": "secret",
    }));

  it("lets no path out of DocumentRoot", () =>
    expectAnswers(server, {
      "/../secret": 400,
      "/info/../../secret": 400,
      "/%2e%2e/secret": 400,
      "/.%2E/htdocs-private/secret": 400,
      "/..%2fsecret": 404,
      "/%252e%252e/secret": 404,
      "/..%5csecret": 404,
      "/plain%00.txt": 404,
      "/%%32e%%32e/secret": 400,
    }));
});

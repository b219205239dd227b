import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { describe, it } from "node:test";
import zlib from "node:zlib";
import { sharedServer } from "../support/server.js";
import { FILE_TIME } from "../support/site.js";

const TEXT = "some text ".repeat(50);
const LARGE = Buffer.from(
  randomBytes(1 << 16)
    .toString("hex")
    .repeat(70),
);
const GZIP = { "Accept-Encoding": "gzip" };
const BOTH = { "Accept-Encoding": "gzip, deflate, br" };

/** The stream's second event is the request's body, so the test decides when that comes. */
const EVENTS_MODULE = `import { FLUSH, OK } from "${import.meta.resolve("#src/api/index.js")}";
async function* events(request) {
  yield Buffer.from("first");
  yield FLUSH;
  yield* request.readBody();
}
export default {
  name: "events",
  cacheable: true,
  handler(request) {
    if (request.uri !== "/events") return;
    request.body = { kind: "stream", segments: events(request) };
    return OK;
  },
};`;

describe("compression", () => {
  const server = sharedServer({
    files: {
      "events.mjs": EVENTS_MODULE,
      "htdocs/a.css": TEXT,
      "htdocs/a.png": TEXT,
      "htdocs/small.txt": "x".repeat(68),
      "htdocs/large.txt": LARGE,
      "htdocs/packed/a.z": zlib.gzipSync(TEXT),
      "htdocs/packed/broken.z": "not gzip at all",
      "htdocs/packed/bomb.z": zlib.gzipSync(Buffer.alloc(1 << 20)),
      "htdocs/cleared/a.css": TEXT,
      ...Object.fromEntries(["a", "old", "denied"].map((name) => [`htdocs/pre/${name}.css`, TEXT])),
      "htdocs/pre/a.css.br": "made beforehand",
      "htdocs/pre/denied.css.br": "secret",
      "htdocs/pre/linked.css": TEXT,
      "htdocs/pre/linked.css.br": { link: "a.css.br" },
    },
    config: `LoadModule events_module ./events.mjs
AddOutputFilterByType BROTLI_COMPRESS;DEFLATE text/css
AddOutputFilterByType DEFLATE text/plain
DeflateCompressionLevel 1
DeflateFilterNote Input in
CustomLog logs/access.log "%U %{in}n"
<Location /events>
  SetOutputFilter DEFLATE
</Location>
<Location /cleared>
  FilterChain !
</Location>
<Location /packed>
  AddEncoding gzip .z
  SetOutputFilter INFLATE
</Location>
<Directory \${ROOT}/htdocs/pre>
  Precompressed br gzip
  Options None
</Directory>
<Files denied.css.br>
  Require all denied
</Files>`,
  });

  for (const [path, accepted, coding] of [
    ["/a.css", "gzip, br", "br"],
    ["/a.css", "br;q=0, GZIP", "gzip"],
    ["/a.css", "gzip;q=0", undefined],
    ["/a.png", "gzip", undefined],
    ["/small.txt", "gzip", undefined],
    ["/cleared/a.css", "gzip", undefined],
  ]) {
    it(`sends ${path} as ${coding ?? "it is"} for "${accepted}"`, async () => {
      const { headers, body } = await server.get(path, { "Accept-Encoding": accepted });
      assert.equal(headers["content-encoding"], coding);
      const decode = { br: zlib.brotliDecompressSync, gzip: zlib.gunzipSync }[coding] ?? String;
      assert.equal(String(decode(body)), server.read(`htdocs${path}`));
    });
  }

  for (const [path, content] of [
    ["/a.css", Buffer.from(TEXT)],
    ["/large.txt", LARGE],
  ]) {
    it(`revalidates the compressed ${path}, and answers HEAD alike`, async () => {
      const { headers, body } = await server.get(path, GZIP);
      assert.ok(zlib.gunzipSync(body).equals(content));
      assert.equal(headers["transfer-encoding"], content === LARGE ? "chunked" : undefined);
      const again = await server.get(path, { ...GZIP, "If-None-Match": headers.etag });
      assert.deepEqual([again.status, again.headers.etag, again.headers.vary], [304, headers.etag, "Accept-Encoding"]);
      const head = await server.request(path, { method: "HEAD", headers: GZIP });
      assert.deepEqual([head.headers.etag, head.headers["content-length"]], [headers.etag, headers["content-length"]]);
      assert.equal(
        (await server.request(path, { method: "HEAD", headers: { "If-None-Match": headers.etag } })).status,
        200,
      );
    });
  }

  it("takes a range from the compressed bytes, and logs the size before", async () => {
    const whole = await server.get("/a.css", GZIP);
    assert.deepEqual((await server.get("/a.css", { ...GZIP, Range: "bytes=2-" })).body, whole.body.subarray(2));
    await server.logged(/^\/a\.css 500$/m, "logs/access.log");
  });

  it("gives a burst of requests the content that a file has now", async () => {
    for (const letter of "ab") {
      server.write("htdocs/burst.txt", letter.repeat(100_000));
      const answers = await Promise.all(Array.from({ length: 8 }, () => server.get("/burst.txt", GZIP)));
      for (const { body } of answers) assert.equal(String(zlib.gunzipSync(body)), letter.repeat(100_000));
    }
  });

  it("sends what is flushed before the stream ends", async () => {
    const sent = http.request({
      host: "127.0.0.1",
      port: server.port,
      path: "/events",
      method: "POST",
      headers: GZIP,
      agent: false,
    });
    sent.flushHeaders();
    const [response] = await once(sent, "response");
    const pieces = response.pipe(zlib.createGunzip())[Symbol.asyncIterator]();
    assert.equal(String((await pieces.next()).value), "first");
    sent.end("second");
    assert.equal(String((await pieces.next()).value), "second");
  });

  it("inflates, but not what is broken or grows without bound", async () => {
    const { text, headers } = await server.get("/packed/a.z");
    assert.deepEqual([text, headers["content-encoding"]], [TEXT, undefined]);
    assert.equal(await server.status("/packed/broken.z"), 500);
    assert.equal(await server.status("/packed/bomb.z"), 500);
  });

  it("sends a copy made beforehand, with the original's type and a tag of its own", async () => {
    const { text, headers } = await server.get("/pre/a.css", BOTH);
    assert.deepEqual(
      [text, headers["content-type"], headers["content-encoding"], headers.vary],
      ["made beforehand", "text/css", "br", "Accept-Encoding"],
    );
    assert.equal(await server.status("/pre/a.css", { ...BOTH, "If-None-Match": headers.etag }), 304);
    server.write("htdocs/pre/a.css.br", "made again", FILE_TIME + 1);
    assert.equal((await server.get("/pre/a.css", { ...BOTH, "If-None-Match": headers.etag })).text, "made again");
    assert.equal((await server.get("/pre/a.css")).text, TEXT);
  });

  it("passes over a copy that is older, denied or a forbidden link", async () => {
    server.write("htdocs/pre/old.css.br", "stale", FILE_TIME - 1);
    for (const name of ["old", "denied", "linked"]) {
      assert.equal(String(zlib.brotliDecompressSync((await server.get(`/pre/${name}.css`, BOTH)).body)), TEXT, name);
    }
  });
});

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { after, describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { sharedServer } from "../support/server.js";

const ECHO = '#!/bin/sh\nprintf "Content-Type: x/y\\n\\n%s %s " "$CONTENT_LENGTH" "${HTTP_CONTENT_ENCODING:--}"; cat\n';
const GZIP = { "Content-Encoding": "gzip" };

const backend = http.createServer(async (request, response) => {
  const { "content-length": length, "content-encoding": coding = "-" } = request.headers;
  response.end(`${length} ${coding} ${await buffer(request).catch(() => "")}`);
});
await once(backend.listen(0, "127.0.0.1"), "listening");
after(() => backend.close().closeAllConnections());

describe("an input filter", () => {
  const names = ["e.cgi", "small.cgi", "e.sed.cgi", "removed.sed.cgi", "latin.cgi"];
  const server = sharedServer({
    files: Object.fromEntries(names.map((name) => [`htdocs/${name}`, ECHO])),
    config: `AddHandler cgi-script .cgi
      <Directory \${ROOT}/htdocs>\nOptions +ExecCGI\n</Directory>
      ProxyPass /app http://127.0.0.1:${backend.address().port}
      SetInputFilter DEFLATE
      ExtFilterDefine double mode=input cmd="/bin/sed s/a/bb/"
      ExtFilterDefine change mode=input cmd="/bin/sed s/b/c/"
      AddInputFilter double;change .sed
      <Files removed.*>\nRemoveInputFilter .sed\n</Files>
      <Files small.cgi>\nDeflateInflateLimitRequestBody 4\n</Files>
      <Files latin.cgi>\nCharsetSourceEnc UTF-8\nCharsetDefault ISO-8859-1\n</Files>`,
  });
  const post = (target, body, headers) => server.request(target, { method: "POST", body, headers });

  for (const target of ["/e.cgi", "/app/"]) {
    it(`gives ${target} the inflated body and its length`, async () => {
      assert.equal((await post(target, gzipSync("hello"), GZIP)).text, "5 - hello");
      assert.equal((await post(target, "plain")).text, "5 - plain");
    });

    it(`streams a large body to ${target}`, async () => {
      const text = randomBytes(200_000).toString("hex");
      assert.ok((await post(target, gzipSync(text), GZIP)).text.endsWith(` - ${text}`));
    });

    it(`refuses gzip that is malformed or cut short for ${target}`, async () => {
      for (const body of ["this is not gzip", gzipSync("hello").subarray(0, 15)])
        assert.equal((await post(target, body, GZIP)).status, 400);
    });
  }

  it("refuses a body that inflates beyond the limits", async () => {
    assert.equal((await post("/small.cgi", gzipSync("hello"), GZIP)).status, 413);
    assert.equal((await post("/e.cgi", gzipSync(Buffer.alloc(4 << 20)), GZIP)).status, 400);
  });

  it("is chosen by extension, and the last one named runs first", async () => {
    assert.equal((await post("/e.sed.cgi", "a")).text, "2 - bb");
    assert.equal((await post("/removed.sed.cgi", "a")).text, "1 - a");
  });

  it("translates to the script's character set", async () => {
    assert.equal((await post("/latin.cgi", Buffer.from([0xe9]))).text, "2 - é");
  });
});

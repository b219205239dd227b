import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { after, before, describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { Rewriter } from "#src/modules/proxy_html/rewriter.js";
import { Server } from "../support/server.js";
import { until } from "../support/wait.js";

const SECTIONS = {
  plain: "ProxyHTMLURLMap http://in /out",
  chain: "ProxyHTMLURLMap /a /b l\nProxyHTMLURLMap ^/b(\\d) /c$1&x R\nProxyHTMLURLMap /c /never",
  code: "ProxyHTMLExtended On\nProxyHTMLMaxBufSize 30\nProxyHTMLURLMap /a /b\nProxyHTMLURLMap x y c",
  interp: `ProxyHTMLInterp On\nSetEnv TO /there\nProxyHTMLURLMap /a /no V !TO\nProxyHTMLURLMap /a \${TO|/x} V TO=/there`,
  tidy: 'ProxyHTMLDocType "<!DOCTYPE x>" XML\nProxyHTMLStripComments On\nProxyHTMLFixups lowercase dospath',
  meta: "ProxyHTMLMeta On",
  latin: "ProxyHTMLCharsetOut ISO-8859-1",
  junk: "xml2StartParse html",
};

describe("links in proxied pages", () => {
  let answer;
  let server;
  const backend = http.createServer((_, response) => answer(response));
  before(async () => {
    await once(backend.listen(0, "127.0.0.1"), "listening");
    const sections = Object.entries(SECTIONS).map(([name, text]) => `<Location /${name}>\n${text}\n</Location>`);
    const config = `ProxyPass / http://127.0.0.1:${backend.address().port}/
      ProxyHTMLEnable On\nProxyHTMLLinks a href\nProxyHTMLEvents onclick\n${sections.join("\n")}`;
    server = await new Server({ config }).start();
  });
  after(async () => {
    backend.close().closeAllConnections();
    await server.stop();
  });

  function relay(section, page, headers = {}) {
    answer = (response) =>
      response.writeHead(200, { "Content-Type": "text/html; charset=utf-8", ...headers }).end(page);
    return server.get(`/${section}`);
  }
  const becomes = async (section, page, expected, headers) =>
    assert.equal((await relay(section, page, headers)).text, expected);

  test("only the named attributes change", () =>
    becomes(
      "plain",
      "<!doctype html><A  HREF = 'HTTP://in/é' id=http://in>http://in</A ><a href=http://in/?a&amp;b><i href=http://in>",
      `<!doctype html><A  HREF = '/out/é' id=http://in>http://in</A ><a href="/out/?a&amp;b"><i href=http://in>`,
    ));

  test("other types pass", () =>
    becomes("plain", "<a href=http://in>", "<a href=http://in>", { "Content-Type": "text/plain" }));

  test("the first match ends a link's rules, unless it has the flag l", () =>
    becomes("chain", '<a href="/a1">', '<a href="/c1&amp;x">'));

  test("scripts and events are rewritten up to the limit", async () => {
    const long = `<style>${"/a".repeat(16)}</style>`;
    await becomes(
      "code",
      `<script>/a x /a</script><p onclick="/a x">${long}`,
      `<script>/b x /b</script><p onclick="/b y">${long}`,
    );
    await server.logged(/ProxyHTMLMaxBufSize/);
  });

  test("conditions and variables are the request's", () => becomes("interp", '<a href="/a">', '<a href="/there">'));

  test("the type, comments and links are tidied on request", () =>
    becomes(
      "tidy",
      '\ufeff<!DOCTYPE html><!-- x --><br><a href="A\\B"><<!-- -->b>',
      '<!DOCTYPE x><br /><a href="a/b"><<!---->b>',
    ));

  test("meta elements become headers, but cannot frame or split the response", async () => {
    const meta = (name, content) => `<meta http-equiv=${name} content="${content}">`;
    const page = meta("X-A", "b") + meta("Content-Length", 1) + meta("X-B", "a&#13;&#10;X-C: d");
    const { headers, text } = await relay("meta", page);
    assert.deepEqual([headers["x-a"], headers["x-b"], headers["x-c"], text], ["b", undefined, undefined, page]);
  });

  test("character sets are found and converted", async () => {
    await becomes("plain", Buffer.from("<meta charset=koi8-r>\xc4", "latin1"), "<meta charset=koi8-r>д", {
      "Content-Type": "text/html",
    });
    const { body, headers } = await relay("latin", "éд");
    assert.deepEqual([body.toString("latin1"), headers["content-type"]], ["é&#1076;", "text/html;charset=ISO-8859-1"]);
  });

  test("leading junk is dropped on request", () => becomes("junk", "oops<b><html>", "<html>"));

  test("a gzip-encoded page is inflated", () =>
    becomes("plain", gzipSync('<a href="http://in">'), '<a href="/out">', { "Content-Encoding": "gzip" }));

  test("a page arrives as it is written, and one cut short never looks whole", async () => {
    let upstream;
    answer = (response) => {
      upstream = response.writeHead(200, { "Content-Type": "text/html; charset=utf-8" });
      upstream.write('<a href="http://in">');
    };
    const [response] = await once(http.get(`http://127.0.0.1:${server.port}/plain`), "response");
    let received = "";
    response.on("data", (chunk) => {
      received += chunk;
    });
    await until(() => received === '<a href="/out">', "the first link");
    upstream.destroy();
    await assert.rejects(once(response, "end"));
  });
});

describe("the rewriter", () => {
  const PIECES = `<a href= " ' /x > < </ a &amp; <!-- --> - ! <script> </script> <title> </title> <br <!doctype <![CDATA[ ]]> <? \xef\xbb\xbf`;
  const pages = fc.array(fc.constantFrom(" ", "<a href=", ...PIECES.split(" ")), { maxLength: 30, size: "max" });
  const rewriter = (edit, more) =>
    new Rewriter({ attribute: () => edit, code: edit, maxBytes: 1000, onOversize() {}, ...more });
  const run = (converter, chunks) => chunks.map((chunk) => converter.write(chunk)).join("") + converter.end();
  const holds = (check) => fc.assert(fc.property(pages, fc.boolean(), check), { seed: 6, numRuns: 2000 });

  test("copies what it does not edit", () =>
    holds((pieces) =>
      assert.equal(
        run(
          rewriter((text) => text),
          pieces,
        ),
        pieces.join(""),
      ),
    ));

  test("gives the same output however the input is split", () =>
    holds((pieces, tidies) => {
      const more = tidies && { stripsComments: true, docType: { declaration: "D", isXml: true } };
      const make = () => rewriter((text) => `[${text}]`, more);
      assert.equal(run(make(), [...pieces.join("")]), run(make(), [pieces.join("")]));
    }));

  test("holds back a bounded amount of anything unfinished", () => {
    for (const opener of ["<!--", "<script>", '<a href="', "<a", "<a ", "</a "]) {
      const converter = rewriter((text) => text);
      const sent = [opener, ...Array(100).fill("x".repeat(100))].map((chunk) => converter.write(chunk));
      assert.ok(sent.join("").length > 8800, opener);
    }
  });
});

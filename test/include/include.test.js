import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { cached, runOf, withProbe } from "../support/probe.js";
import { sharedServer } from "../support/server.js";

const branch = (test) => `<!--#if expr="${test}" -->T<!--#else -->F<!--#endif -->`;

/** A behaviour, a page, what httpd 2.4 makes of it, and the page's directory. */
const PAGES = [
  ["escapes what it echoes", '<!--#set var="a" value="<\\$b>" --><!--#echo var="a" var="b" -->', "&lt;$b&gt;(none)"],
  [
    "encodes",
    '<!--#set var="a" value="x /" --><!--#echo encoding="urlencoded" var="a" encoding="url" var="a" -->',
    "x+%2fx%20/",
  ],
  ["falls back on onerror", '<!--#include virtual="/no" onerror="/p.txt" -->|<!--#include virtual="/no" -->', "p\n|E"],
  ["keeps file below the page", '<!--#include file="../p.txt" --><!--#include file="/p.txt" -->', "EE", "d/"],
  ["shares variables with a part", '<!--#include virtual="set.shtml?z" --><!--#echo var="n" -->', "zN"],
  [
    "shows sizes",
    '<!--#fsize file="p.txt" file="big.txt" --><!--#config sizefmt="bytes" --><!--#fsize file="big.txt" -->',
    "  2 9.8K10,001",
  ],
  ["shows times", '<!--#config timefmt="%Y" --><!--#flastmod file="p.txt" -->', "2024"],
  ["marks bad elements", '<!--# echo --><!--#nope --><!--#comment a b --><!--#echo var="a', "EEE"],
  ["shows no branch of a faulty or forbidden condition", branch("bad bad") + branch("-f '/'"), "EE"],
  ["skips nested conditions", `<!--#if expr="false" -->${branch("true")}<!--#elif expr="true" -->b<!--#endif -->`, "b"],
  [
    "reads legacy conditions",
    `${["a b = 'a b'", "'' && a || b", "abc = /(b)/"].map(branch).join("")}<!--#echo var="1" -->`,
    "TFTb",
    "old/",
  ],
  ["runs commands", '<!--#set var="a" value="b" --><!--#exec cmd="printenv a" -->', "b\n"],
  ["runs scripts", '<!--#include virtual="s.cgi?x" --><!--#exec cgi="s.cgi" -->', "[x][]"],
  ["runs nothing under IncludesNOEXEC", '<!--#exec cmd="echo a" --><!--#exec cgi="/s.cgi" -->', "EE", "d/"],
];

describe("server-side includes", () => {
  const server = sharedServer(
    withProbe({
      config: `AddOutputFilter INCLUDES .shtml
AddHandler cgi-script .cgi
SSIErrorMsg E
XBitHack full
<Directory \${ROOT}/htdocs>
Options +Includes +ExecCGI
</Directory>
<Directory \${ROOT}/htdocs/d>
Options IncludesNOEXEC
</Directory>
<Location /old>
SSILegacyExprParser On
</Location>`,
      files: {
        ...Object.fromEntries(PAGES.map(([, page, , where = ""], index) => [`htdocs/${where}${index}.shtml`, page])),
        "htdocs/p.txt": "p\n",
        "htdocs/big.txt": "a".repeat(10_001),
        "htdocs/set.shtml": '<!--#set var="n" value="N" --><!--#echo var="QUERY_STRING" -->',
        "htdocs/s.cgi": "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n[%s]' \"$QUERY_STRING\"\n",
        "htdocs/whole.shtml": '(<!--#include virtual="part.txt" -->)',
        "htdocs/part.txt": "one",
        "htdocs/x.html": '<!--#echo var="DOCUMENT_NAME" -->',
      },
    }),
  );

  for (const [index, [behaviour, , expected, where = ""]] of PAGES.entries())
    it(behaviour, async () => assert.equal((await server.get(`/${where}${index}.shtml`)).text, expected));

  it("caches a page of static parts for any query, until a part changes", async () => {
    const { text, headers } = await cached(server, "/whole.shtml");
    assert.deepEqual([text, headers.etag, headers["last-modified"]], ["(one)", undefined, undefined]);
    assert.equal(await runOf(server, "/whole.shtml?other"), headers["x-run"]);
    server.write("htdocs/part.txt", "two");
    assert.equal((await server.get("/whole.shtml")).text, "(two)");
  });

  it("parses an executable page under XBitHack", async () => {
    assert.match((await server.get("/x.html")).text, /#echo/);
    fs.chmodSync(server.path("htdocs/x.html"), 0o755);
    const { text, headers } = await server.get("/x.html");
    assert.deepEqual([text, headers["last-modified"]], ["x.html", "Mon, 15 Jan 2024 12:00:00 GMT"]);
  });
});

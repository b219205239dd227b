import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { expectAnswers, section } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const translating = (path, source, target, ...more) =>
  section(`Location ${path}`, `CharsetSourceEnc ${source}`, `CharsetDefault ${target}`, ...more);

const JAPAN = "\x1b$BF|K\\\x1b(B";

describe("character sets that iconv-lite lacks", () => {
  const server = sharedServer({
    files: {
      "htdocs/ebcdic.txt": Buffer.from([0xc8, 0x89]),
      "htdocs/jis.txt": "日本",
      "htdocs/lacking.txt": "fine so far, but 😀",
      "htdocs/unknown.txt": "kept",
      "htdocs/page.html": JAPAN,
      "htdocs/hex.cgi": "#!/bin/sh\nprintf 'Content-Type: application/x-hex\\n\\n'; od -An -tx1",
    },
    config: [
      translating("/ebcdic.txt", "IBM1047", "UTF-8"),
      translating("/hex.cgi", "IBM1047", "UTF-8", "SetHandler cgi-script", "Options ExecCGI"),
      translating("/jis.txt", "UTF-8", "ISO-2022-JP"),
      translating("/lacking.txt", "UTF-8", "ISO-2022-JP"),
      translating("/unknown.txt", "UTF-8", "nonsense"),
      section("Location /page.html", "SetOutputFilter xml2enc", "xml2EncDefault ISO-2022-JP"),
    ].join(""),
  });

  it("are translated", () => expectAnswers(server, { "/ebcdic.txt": "Hi", "/jis.txt": JAPAN, "/page.html": "日本" }));

  it("are translated in a request's body", async () => {
    assert.equal((await server.request("/hex.cgi", { method: "POST", body: "Hi" })).text.trim(), "c8 89");
  });

  it("never give a part of the text as if it were the whole", async () => {
    assert.equal(await server.status("/lacking.txt").catch(() => 500), 500);
    await server.logged(/cannot translate from UTF-8 to ISO-2022-JP/);
  });

  it("leave a response as it is if the system lacks them too", async () => {
    await expectAnswers(server, { "/unknown.txt": "kept" });
    await server.logged(/can't open translation UTF-8->nonsense/);
  });
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { load } from "../config/load.js";
import { expectAnswers, typed } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const MAGIC = String.raw`# A comment
0	string	%PDF-	application/pdf
0	string	.snd
>4	belong	1	audio/basic
>4	belong	>1
>>8	byte&0x0f	=3	audio/x-low
>>8	byte	&0x10	audio/x-flag
0	leshort	0xAF12	video/flc
0	string	\x01\ a\002	application/x-packed	x-odd
0	string	PTR
>(3.b+1)	string	here	application/x-pointed
0	string	VER
>3	byte	x	application/x-version-%d
`;

const padded = (start) => Buffer.from(start.padEnd(100, "\0"), "latin1");

function tarHeader() {
  const header = Buffer.alloc(1024).fill("name", 0, 4).fill(" ", 148, 156);
  header.write(`${header.reduce((sum, byte) => sum + byte).toString(8)}\0`, 148);
  return header;
}

describe("types from a magic file", () => {
  const contents = {
    pdf: padded("%PDF-1.4"),
    large: Buffer.concat([padded("%PDF-1.4"), Buffer.alloc(100_000)]),
    "named.txt": padded("%PDF-1.4"),
    short: "%PDF-1.4",
    basic: padded(".snd\0\0\0\x01\x03"),
    low: padded(".snd\0\0\0\x02\x23"),
    flag: padded(".snd\0\0\0\x02\x11"),
    silent: padded(".snd\0\0\0\0\x03"),
    film: padded("\x12\xaf"),
    packed: padded("\x01 a\x02"),
    pointed: padded("PTR\x07....here"),
    version: padded("VER\x07"),
    zipped: gzipSync(padded("%PDF-1.4")),
    damaged: Buffer.from("\x1f\x8bnonsense", "latin1"),
    page: "\n<html>\n",
    prose: "over the hill",
    empty: "",
    archive: tarHeader(),
    "page.css@12": "<html>",
    changing: "<html>",
  };
  const server = sharedServer({
    files: {
      magic: MAGIC,
      ...Object.fromEntries(Object.entries(contents).map(([name, content]) => [`htdocs/${name}`, content])),
    },
    config: "MimeMagicFile magic",
  });

  it("come from the first rule that matches, and its continuations", () =>
    expectAnswers(server, {
      "/pdf": typed("application/pdf"),
      "/large": typed("application/pdf"),
      "/basic": typed("audio/basic"),
      "/low": typed("audio/x-low"),
      "/flag": typed("audio/x-flag"),
      "/silent": typed(undefined),
      "/film": typed("video/flc"),
      "/pointed": typed("application/x-pointed"),
      "/version": typed("application/x-version-7"),
    }));

  it("come with an encoding, from a rule or from gzip", () =>
    expectAnswers(server, {
      "/packed": { ...typed("application/x-packed"), "content-encoding": "x-odd" },
      "/zipped": { ...typed("application/pdf"), "content-encoding": "x-gzip" },
      "/damaged": { ...typed(undefined), "content-encoding": undefined },
    }));

  it("are guessed as httpd guesses them where no rule matches", () =>
    expectAnswers(server, {
      "/short": typed(undefined),
      "/page": typed("text/html"),
      "/prose": typed("text/plain"),
      "/empty": typed("text/plain"),
      "/archive": typed("application/x-tar"),
    }));

  it("yield to an extension, a revision's too", () =>
    expectAnswers(server, { "/named.txt": typed("text/plain"), "/page.css@12": typed("text/css") }));

  it("follow a change of the file", async () => {
    await expectAnswers(server, { "/changing": typed("text/html") });
    server.write("htdocs/changing", padded("%PDF-1.4"));
    await expectAnswers(server, { "/changing": typed("application/pdf") });
  });

  it("do not keep the server from starting if the file is faulty or missing", async (t) => {
    const faulty = await load(t, "MimeMagicFile magic", { files: { magic: "0 string a a/b\n0 regex b c/d\n" } });
    const missing = await load(t, "MimeMagicFile magic");
    assert.deepEqual([...faulty.errors, ...missing.errors], []);
    assert.match(faulty.warnings.join(), /magic:2: .*not understood/);
    assert.match(missing.warnings.join(), /cannot read magic/);
  });
});

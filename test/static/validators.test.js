import assert from "node:assert/strict";
import { it } from "node:test";
import { onEachProtocol, sharedServer } from "../support/server.js";
import { directory, expectAnswers } from "./tables.js";

const DIGITS = "0123456789";
/** What httpd gives ten bytes written at FILE_TIME. */
const ETAG = '"a-60efac0d41000"';
const MODIFIED = "Mon, 15 Jan 2024 12:00:00 GMT";
const EARLIER = "Mon, 15 Jan 2024 11:59:59 GMT";

const part = (text, range) => ({ status: 206, text, "content-range": `bytes ${range}/10` });

onEachProtocol("validators and ranges", (options) => {
  const folders = ["", "none/", "none/size/", "plus/", "minus/", "few/"];
  const server = sharedServer({
    ...options,
    files: Object.fromEntries(folders.map((folder) => [`htdocs/${folder}n.txt`, DIGITS])),
    config: [
      directory("none", "FileETag None"),
      directory("none/size", "FileETag +Size"),
      directory("plus", "FileETag +MTime"),
      directory("minus", "FileETag -INode"),
      directory("few", "MaxRanges 1"),
    ].join(""),
  });

  it("gives httpd's ETags", () =>
    expectAnswers(server, {
      "/n.txt": { etag: ETAG, "last-modified": MODIFIED },
      "/none/n.txt": { status: 200, etag: undefined },
      "/none/size/n.txt": { etag: '"a"' },
      "/plus/n.txt": { etag: '"60efac0d41000"' },
      "/minus/n.txt": { etag: ETAG },
    }));

  for (const [headers, answer] of [
    [{ "if-none-match": `"other", W/${ETAG}` }, { status: 304, etag: ETAG, text: "" }],
    [{ "if-none-match": '"other"', "if-modified-since": MODIFIED }, DIGITS],
    [{ "if-modified-since": MODIFIED }, 304],
    [{ "if-modified-since": EARLIER }, DIGITS],
    [{ "if-modified-since": "yesterday" }, DIGITS],
    [{ "if-match": ETAG }, DIGITS],
    [{ "if-match": `W/${ETAG}` }, 412],
    [{ "if-unmodified-since": EARLIER }, 412],
    [{ range: "bytes=2-4" }, part("234", "2-4")],
    [{ range: "bytes=-2" }, part("89", "8-9")],
    [{ range: "bytes=7-99" }, part("789", "7-9")],
    [{ range: "bytes=10-" }, 416],
    [{ range: "lines=1-2" }, DIGITS],
    [{ range: "bytes=0-0", "if-range": ETAG }, part("0", "0-0")],
    [{ range: "bytes=0-0", "if-range": '"other"' }, DIGITS],
  ]) {
    it(`answers ${JSON.stringify(headers)}`, () => expectAnswers(server, { "/n.txt": answer }, headers));
  }

  it("sends several ranges as parts, up to MaxRanges", async () => {
    const range = "bytes=0-1,5-6";
    const { headers, text } = await server.get("/n.txt", { range });
    const [, boundary] = /^multipart\/byteranges; boundary=(.+)/.exec(headers["content-type"]);
    const [, first, second, end] = text.split(`--${boundary}`);
    assert.match(first, /bytes 0-1\/10\r\n\r\n01\r\n$/);
    assert.match(second, /bytes 5-6\/10\r\n\r\n56\r\n$/);
    assert.equal(end, "--\r\n");
    await expectAnswers(server, { "/few/n.txt": DIGITS }, { range });
  });
});

import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import * as api from "pinion-httpd";
import { PHASES } from "#src/config/phase-order.js";
import { sharedServer } from "../support/server.js";

const EXAMPLES = fileURLToPath(new URL("../../conf/modules/", import.meta.url));
const PAGE = fs.readFileSync(new URL("../../docs/modules.md", import.meta.url), "utf8");

describe("the published API", () => {
  it("exports these names and no others", () => {
    const names = `ConfigError DECLINED DONE FLUSH INPUT_FILTERS OK OUTPUT_FILTERS REQUIREMENTS Refusal Stage
      append chunksOf defineModule escapeHtml fromText serve toText`;
    assert.deepEqual(Object.keys(api), names.split(/\s+/));
  });

  it("is documented with each example as its file has it, and with each phase", () => {
    for (const name of fs.readdirSync(EXAMPLES))
      assert.ok(PAGE.includes(`\`\`\`js\n${fs.readFileSync(EXAMPLES + name, "utf8")}\`\`\``), name);
    for (const [phase, hooks] of Object.entries(PHASES)) assert.ok(PAGE.includes(`| \`${phase}\` | ${hooks} |`), phase);
  });
});

describe("the example modules", () => {
  const large = "x".repeat(3 << 20);
  const server = sharedServer({
    files: { "htdocs/a.html": "<p>a", "htdocs/large.html": large, "htdocs/a.txt": "a", "htdocs/tenants.txt": "ours" },
    config: `LoadModule lines_module "${EXAMPLES}lines.js"
      LoadModule tenant_module "${EXAMPLES}tenant.js"
      LoadModule footer_module "${EXAMPLES}footer.js"
      LoadModule unix_lines_module "${EXAMPLES}unix-lines.js"
      SetOutputFilter FOOTER
      <Location /lines>
        SetHandler number-lines
        FirstLineNumber 10
      </Location>
      <Location /lines/unix>
        SetInputFilter UNIX_LINES
      </Location>
      <Location /lines/small>
        LimitRequestBody 2
      </Location>
      <Location /tenants.txt>
        Require tenant red blue
      </Location>`,
  });
  const post = (target, body) => server.request(target, { method: "POST", body });

  it("numbers a body's lines from the directive's number", async () => {
    assert.equal((await post("/lines", "é\r\nb")).text, "10 é\r\n11 b");
    assert.equal(await server.status("/lines"), 405);
  });

  it("refuses a body beyond LimitRequestBody", async () => {
    assert.equal((await post("/lines/small", "abc")).status, 413);
  });

  it("filters the body before the handler reads it", async () => {
    assert.equal((await post("/lines/unix", "a\r\nb")).text, "10 a\n11 b");
  });

  it("admits only the named tenants, however often each asks", async () => {
    for (let round = 0; round < 3; round++) {
      assert.equal(await server.status("/tenants.txt", { "X-Tenant": "blue" }), 200);
      assert.equal(await server.status("/tenants.txt", { "X-Tenant": "green" }), 403);
      assert.equal(await server.status("/tenants.txt"), 403);
    }
  });

  it("adds the footer to pages of any size, and to nothing else", async () => {
    const footer = "<footer>Served by Pinion</footer>\n";
    const { text, headers } = await server.get("/a.html");
    assert.deepEqual([text, headers.etag], [`<p>a${footer}`, undefined]);
    assert.ok((await server.get("/large.html")).text === large + footer);
    assert.equal((await server.get("/a.txt")).text, "a");
  });
});

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { describe, test } from "node:test";
import { promisify } from "node:util";
import { render } from "../support/chromium.js";
import { sharedServer } from "../support/server.js";

const LARGE = "0123456789".repeat(50_000);
const PAGE = `<!DOCTYPE html>${Array.from({ length: 150 }, (_, n) => `<script src="count.js?${n}"></script>`).join("")}
<script>document.write(["loaded", count, performance.getEntriesByType("navigation")[0].nextHopProtocol].join(":"))</script>`;

const run = async (program, ...args) => (await promisify(execFile)(program, args, { timeout: 60_000 })).stdout;

describe("HTTP/2 over TLS with real clients", () => {
  const server = sharedServer({
    protocol: "h2",
    files: { "htdocs/large": LARGE, "htdocs/index.html": PAGE, "htdocs/count.js": "var count = (count ?? 0) + 1;" },
  });
  const url = (target) => `https://127.0.0.1:${server.port}${target}`;
  const curl = (...args) => run("curl", "-sSk", "--noproxy", "*", "--http2", ...args);

  test("nghttp downloads through a small window, and on many streams", async () => {
    assert.equal(await run("nghttp", "--window-bits=12", url("/large")), LARGE);
    assert.equal((await run("nghttp", "-nv", "--multiply=50", url("/count.js"))).match(/:status: 200/g).length, 50);
  });

  test("curl downloads and uploads", async () => {
    assert.equal(await curl("-w", " %{http_version}", url("/large")), `${LARGE} 2`);
    assert.match(await curl("--data-binary", `@${server.path("htdocs/large")}`, url("/count.js")), /^var count/);
  });

  test("Chromium loads a page with more scripts than there may be streams", async () => {
    assert.match(await render(url("/"), ["--ignore-certificate-errors"]), /loaded:150:h2/);
  });
});

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { it } from "node:test";
import { Site } from "../support/site.js";
import { load } from "./load.js";

const lines = (count, make) => Array.from({ length: count }, (_, at) => `${make(at)}\n`).join("");
const chain = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`${at}.conf`, make(at)]));
const macros = (count, body) => lines(count, (at) => `<Macro m${at} $a>\n${body(`m${at + 1}`)}\n</Macro>`);

for (const [what, text, expected, files] of [
  ["a device", "\nInclude /dev/zero", /^httpd.conf:2: cannot read \/dev\/zero: it is not a regular file/],
  ["a device as a table", "TypesConfig /dev/zero", /^httpd.conf:1: .*not a regular file/],
  ["deep sections", "<IfDefine !a>\n".repeat(20_000), /^httpd.conf:129: sections are nested more than 128/],
  ["deep Includes", "Include 0.conf", /^\d+.conf:1: Include is nested/, chain(140, (at) => `Include ${at + 1}.conf`)],
  ["deep macros", `${macros(500, (next) => `Use ${next} $a`)}Use m0 a`, /^httpd.conf:1501: .*nested more than 400/],
  ["deep map lookups", `RewriteRule a ${"${m:".repeat(5000)}`, /^httpd.conf:1: braces are nested more than 200/],
  ["a doubling Define", `Define A a\n${"Define A ${A}${A}\n".repeat(60)}`, /^httpd.conf:25: the line is longer/],
  [
    "a multiplying macro",
    `${macros(9, (next) => `Use ${next} $a\n`.repeat(9))}<Macro m9 $a>\n<IfDefine $a>\n${"a\n".repeat(5000)}</IfDefine>\n</Macro>\nUse m0 a`,
    /^httpd.conf:\d+: Use m0: .*limit of 2000000 lines/,
  ],
  [
    "a multiplying Include",
    "Include 0.conf",
    /^\d.conf:\d: .*limit of 256 MiB/,
    chain(9, (at) => (at < 8 ? `Include ${at + 1}.conf\n`.repeat(9) : `#${"a".repeat(1 << 20)}`)),
  ],
]) {
  it(`refuses ${what} once, with its place`, async (t) => {
    const { errors } = await load(t, text, { files });
    assert.equal(errors.length, 1);
    assert.match(errors[0], expected);
  });
}

it("reads a long chain of conditions, or refuses it with its place", async (t) => {
  const { errors } = await load(t, `<If "${"-n %{HTTP:a} && ".repeat(30_000)}true">\n</If>`);
  assert.deepEqual(
    errors.filter((error) => !/^httpd.conf:1: .*nested/.test(error)),
    [],
  );
});

it("refuses a FIFO and a huge file without reading them, and takes /dev/null as empty", async (t) => {
  const site = new Site({ huge: "" });
  t.after(() => site.remove());
  execFileSync("mkfifo", [site.path("fifo")]);
  fs.truncateSync(site.path("huge"), 257 << 20);
  const { errors } = await load(t, `Include /dev/null\nInclude ${site.path("fifo")}\nInclude ${site.path("huge")}`);
  assert.equal(errors.length, 2);
  assert.match(errors[0], /^httpd.conf:2: .*not a regular file/);
  assert.match(errors[1], /^httpd.conf:3: .*limit of 256 MiB/);
});

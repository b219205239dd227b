import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { strftime } from "#src/log/strftime.js";
import { parseZoneFile } from "#src/system/zone-file.js";
import { parseZoneRule } from "#src/system/zone-rule.js";
import { startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { fixedZoneFile } from "../support/time-zone.js";

const secondOf = (text) => Date.parse(text) / 1000;

describe("strftime, as glibc writes Sunday 3 January 2021, 05:04:09 in India", () => {
  for (const [format, expected] of [
    ["%G %g %V %U %W %u %w %j", "2020 20 53 01 00 7 0 003"],
    ["%c / %x / %X / %r", "Sun Jan  3 05:04:09 2021 / 01/03/21 / 05:04:09 / 05:04:09 AM"],
    ["%A %B %h %C %F %R %s", "Sunday January Jan 20 2021-01-03 05:04 1609630449"],
    ["%-m %-d %_m %0e %k %l", "1 3  1 03  5  5"],
    ["%^b %#a %#p %P %#Z %Z %z %-z", "JAN SUN am am ist IST +0530 +530"],
    ["%5d|%_5d|%-5d|%5a|%05a", "00003|    3|    3|  Sun|00Sun"],
    ["%Ey %Od %Ed %L %% %", "21 03 %Ed %L % %"],
  ]) {
    it(format, () => {
      const second = secondOf("2021-01-03T05:04:09+05:30");
      assert.equal(strftime(format, second, { offsetSeconds: 19_800, name: "IST" }), expected);
    });
  }
});

describe("a rule in TZ", () => {
  for (const [rule, moment, name, hours] of [
    ["CET-1CEST,M3.5.0,M10.5.0/3", "2026-03-29T00:59:59Z", "CET", 1],
    ["CET-1CEST,M3.5.0,M10.5.0/3", "2026-03-29T01:00:00Z", "CEST", 2],
    ["CET-1CEST,M3.5.0,M10.5.0/3", "2026-10-25T01:00:00Z", "CET", 1],
    ["NZST-12NZDT,M9.5.0,M4.1.0/3", "2026-01-01T00:00:00Z", "NZDT", 13],
    ["AAA3BBB,J60/0,300", "2028-02-29T12:00:00Z", "AAA", -3],
    ["<-0330>3:30", "2026-06-01T00:00:00Z", "-0330", -3.5],
  ]) {
    it(`${rule} is ${name} at ${moment}`, () => {
      assert.deepEqual(parseZoneRule(rule)(secondOf(moment)), { name, offsetSeconds: hours * 3600 });
    });
  }
});

it("a zone file that is cut short anywhere is no zone", () => {
  const file = fixedZoneFile("JST", 9);
  assert.equal(parseZoneFile(file)(0).name, "JST");
  for (let length = 0; length < file.length; length++) assert.equal(parseZoneFile(file.subarray(0, length)), undefined);
});

describe("logs and pages are in the system's time zone", () => {
  async function zoneSeen(t, env) {
    const server = await startServer(t, {
      files: { "htdocs/a.shtml": '<!--#config timefmt="%z %Z" --><!--#echo var="DATE_LOCAL" -->' },
      config: 'Options +Includes\nSetOutputFilter INCLUDES\nCustomLog logs/access.log "%{%z %Z}t"',
      launchOptions: { env: { ...process.env, ...env } },
    });
    const { text } = await server.get("/a.shtml");
    assert.equal(await server.logged(/\n/, "logs/access.log"), `${text}\n`);
    return text;
  }

  it("when it is a file without a known name", async (t) => {
    const site = new Site({ zone: fixedZoneFile("XYZ", 9) });
    t.after(() => site.remove());
    assert.equal(await zoneSeen(t, { TZ: `:${site.path("zone")}` }), "+0900 XYZ");
  });

  it("when it is a rule", async (t) => assert.equal(await zoneSeen(t, { TZ: "NST3:30" }), "-0330 NST"));

  it("when it is a name, and the system has no zone files", async (t) => {
    assert.equal(await zoneSeen(t, { TZ: "Asia/Kolkata", TZDIR: "/nonexistent" }), "+0530 +0530");
  });
});

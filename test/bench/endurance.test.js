import assert from "node:assert/strict";
import { test } from "node:test";
import { atMost, exactly, figure, formatFindings } from "#bench/endurance/endurance.js";
import { ResponseReader } from "#bench/endurance/response-reader.js";
import { trend } from "#bench/endurance/trend.js";
import { parseOptions } from "#bench/options.js";

const chosen = (line) => parseOptions(line.split(" ")).endurances.map(({ name }) => name);

test("--endurance runs those named, or all", () => {
  assert.deepEqual(chosen("--endurance"), [
    "idle",
    "idle-h2",
    "restarts",
    "slow",
    "soak",
    "download",
    "relay",
    "websockets",
    "failover",
    "startup",
    "scaling",
    "large-configurations",
    "following",
    "100k",
  ]);
  assert.deepEqual(chosen("--endurance soak,idle --scale 0.1 slow"), ["soak", "idle", "slow"]);
  assert.deepEqual(chosen("--rounds 1"), []);
});

test("options that do not fit --endurance are refused with a reason", () => {
  assert.throws(() => chosen("--endurance nap"), /unknown endurance run "nap"; choose from idle/);
  assert.throws(() => chosen("--endurance --rounds 2"), /--rounds does not apply/);
  assert.throws(() => chosen("--scale 2"), /--scale applies only to --endurance/);
  for (const scale of ["0", "half", "101"]) assert.throws(() => chosen(`--endurance --scale ${scale}`), /above 0/);
});

test("a figure that shows a fault is marked", () => {
  const findings = [atMost("a", 2048, 2048, "B"), atMost("b", Number.NaN, 1), exactly("c", 1, 0), figure("d", 1.234)];
  const [, ...lines] = formatFindings(findings).replace(/ +/g, " ").split("\n");
  assert.deepEqual(lines, ["a 2,048 B", "b NaN FAULT: should be at most 1", "c 1 FAULT: should be 0", "d 1.23"]);
});

test("responses are counted wherever the bytes are split", () => {
  const response = (status, body) => `HTTP/1.1 ${status} X\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  const bytes = Buffer.from(response(200, response(500, "")) + response(204, "") + response(404, "no"));
  for (let cut = 0; cut <= bytes.length; cut++) {
    const reader = new ResponseReader();
    assert.deepEqual([...reader.read(bytes.subarray(0, cut)), ...reader.read(bytes.subarray(cut))], [200, 204, 404]);
  }
});

test("a trend overlooks the warm-up and a spike, but not a leak", () => {
  const flat = [1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7, 7, 30, 7];
  assert.deepEqual(trend(flat), { early: 7, late: 7, peak: 30 });
  assert.deepEqual(trend(flat.map((_, index) => index)), { early: 7, late: 13, peak: 14 });
});

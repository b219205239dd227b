import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { mpm } from "#src/config/core/mpm.js";
import { resolveTuning } from "#src/config/core/tuning.js";
import { Scaler, slotsOf } from "#src/mpm/supervisor/scaler.js";

const DEBIAN = {
  startServers: 2,
  minSpareThreads: 25,
  maxSpareThreads: 75,
  threadsPerChild: 25,
  maxRequestWorkers: 150,
};
const ROUND_MS = 500;
const IDLE = { isAccepting: true, slots: 25, busySlots: 0, waiting: 0, longestWaitMs: 0, maxConnections: 1000 };

const tuningOf = (written, cores) => resolveTuning({ ...mpm.defaults, ...written }, false, cores, assert.fail);
const child = (report, bucket = 0) => ({
  bucket,
  report: { ...IDLE, utilisation: 0, connections: { open: 0 }, ...report },
});

/** A server whose load is spread evenly over its buckets, and within each. */
class Model {
  nowMs = 0;

  constructor(written, cores) {
    this.tuning = tuningOf(written, cores);
    this.scaler = new Scaler(this.tuning);
    this.count = this.tuning.startServers;
  }

  /** Returns the number of children after each round. */
  run(rounds, { cpu = 0, open = 0, busySlots = 0 } = {}) {
    const { listenBuckets } = this.tuning;
    return Array.from({ length: rounds }, () => {
      const buckets = Array.from({ length: this.count }, (_, index) => index % listenBuckets);
      const children = buckets.map((bucket) => {
        const share = 1 / listenBuckets / buckets.filter((other) => other === bucket).length;
        const load = { utilisation: Math.min(1, cpu * share), connections: { open: open * share } };
        return child({ ...load, busySlots: Math.min(25, Math.floor(busySlots * share)) }, bucket);
      });
      this.nowMs += ROUND_MS;
      const { add, retire } = this.scaler.decide(children, this.nowMs);
      this.count += add - (retire ? 1 : 0);
      return this.count;
    });
  }
}

describe("the number of children", () => {
  const settings = { "no settings": {}, "Debian's settings": DEBIAN, buckets: { listenCoresBucketsRatio: 8 } };
  for (const [name, written] of Object.entries(settings)) {
    for (const cores of [2, 16, 64]) {
      it(`rises to ${cores} cores, stays, and falls back, with ${name}`, () => {
        const model = new Model(written, cores);
        const atStart = model.count;
        assert.deepEqual(new Set(model.run(50, { cpu: cores }).slice(2)), new Set([cores]));
        assert.equal(model.run(100).at(-1), atStart);
      });
    }
  }

  it("settles under any steady load, from above and from below", () => {
    for (let cpu = 0.1; cpu < 16; cpu *= 1.2) {
      for (const earlier of [0, 16]) {
        const model = new Model(DEBIAN, 16);
        model.run(5, { cpu: earlier });
        assert.equal(new Set(model.run(120, { cpu }).slice(40)).size, 1, `${cpu} cores of load`);
        assert.ok(model.count === 16 || cpu / model.count < 0.75);
      }
    }
  });

  it("stops retiring between bursts that keep coming", () => {
    const model = new Model({}, 2);
    const cycles = Array.from({ length: 8 }, () => [...model.run(4, { cpu: 2 }), ...model.run(30)]);
    assert.ok(cycles[0].includes(1));
    assert.ok(!cycles.slice(3).flat().includes(1));
  });

  it("keeps within StartServers, ServerLimit and MaxRequestWorkers", () => {
    assert.equal(new Model({ serverLimit: 3 }, 64).run(9, { cpu: 64, open: 1e6 }).at(-1), 3);
    assert.equal(new Model({ threadsPerChild: 2, maxRequestWorkers: 4 }, 64).run(9, { cpu: 64 }).at(-1), 4);
    assert.equal(new Model({ startServers: 5, maxSpareThreads: 25 }, 8).run(99).at(-1), 5);
    assert.equal(new Model(DEBIAN, 64).run(20, { busySlots: 999 }).at(-1), 6);
  });

  it("goes beyond the cores for descriptors, but not for CPU", () => {
    const model = new Model({ serverLimit: 16 }, 2);
    assert.equal(model.run(9, { cpu: 9 }).at(-1), 2);
    assert.equal(model.run(99, { open: 6000 }).at(-1), 8);
  });

  it("shares exactly MaxRequestWorkers among any number of children", () => {
    for (let count = 1; count <= 64; count++) {
      const shares = Array.from({ length: count }, (_, index) => slotsOf(index, count, tuningOf(DEBIAN, 64)));
      assert.equal(
        shares.reduce((sum, share) => sum + share),
        Math.min(150, 25 * count),
      );
      assert.ok(shares.every((share) => share >= 1 && share <= 25));
    }
  });
});

it("adds few children for a long queue in one", () => {
  const queued = child({ busySlots: 25, waiting: 800, longestWaitMs: 500 });
  assert.equal(new Scaler(tuningOf({}, 64)).decide([queued], 0).add, 2);
});

it("moves clients only from an overloaded child, within its bucket, and waits to see the effect", () => {
  const moves = (children, scaler = new Scaler(tuningOf({}, 2)), nowMs = 0) => [
    ...scaler.decide(children, nowMs).moves,
  ];
  const busy = child({ utilisation: 1 });
  assert.deepEqual(moves([busy, child()]), [[busy, 0.5]]);
  assert.deepEqual(moves([busy, child({}, 1)]), []);
  assert.deepEqual(moves([busy, child({ utilisation: 0.8 })]), []);
  assert.deepEqual(moves([child({ utilisation: 0.4 }), child()]), []);
  const scaler = new Scaler(tuningOf({}, 2));
  assert.deepEqual(
    [0, 500, 1000].map((nowMs) => moves([busy, child()], scaler, nowMs).length),
    [1, 0, 1],
  );
});

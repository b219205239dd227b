import type { SharedCells } from "../system/shared-cells.js";

/** A record's last cell counts its changes. Each other is 0, a number plus one, or a text's handle negated. */
const VERSION = 13;

/** Up to 13 settings that balancer-manager can change for all children at once. Numbers are whole and not negative. */
export class Tunable<Settings extends Record<keyof Settings, string | number>> {
  private readonly record: Int32Array;
  private version = 0;
  private known: Settings;

  constructor(
    private readonly cells: SharedCells,
    name: string,
    private readonly configured: Settings,
  ) {
    this.record = cells.lastingRecord(`settings ${name}`);
    this.known = configured;
  }

  get current(): Settings {
    const version = Atomics.load(this.record, VERSION);
    if (version !== this.version) {
      const entries = Object.entries(this.configured).map(([key, value], at) => {
        const cell = Atomics.load(this.record, at);
        return [key, cell === 0 ? value : cell > 0 ? cell - 1 : this.cells.textOf(-cell)];
      });
      this.known = Object.fromEntries(entries);
      this.version = version;
    }
    return this.known;
  }

  /** Changes nothing and returns false if there is no room for a text. */
  change(changes: Partial<Settings>): boolean {
    const keys = Object.keys(this.configured);
    const writes: [at: number, cell: number][] = [];
    for (const [key, value] of Object.entries<string | number>(changes as Settings)) {
      const cell = typeof value === "number" ? value + 1 : -(this.cells.keepText(value) ?? 0);
      if (cell === 0) return false;
      writes.push([keys.indexOf(key), cell]);
    }
    for (const [at, cell] of writes) Atomics.store(this.record, at, cell);
    Atomics.add(this.record, VERSION, 1);
    return true;
  }
}

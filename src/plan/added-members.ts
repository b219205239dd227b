import type { SharedCells } from "../system/shared-cells.js";

/** The URLs that balancer-manager has added to a balancer, for all children. None is ever removed. */
export class AddedMembers {
  private readonly record: Int32Array;

  constructor(
    private readonly cells: SharedCells,
    private readonly balancerId: string,
  ) {
    this.record = cells.lastingRecord(`added to ${balancerId}`);
  }

  get count(): number {
    return Atomics.load(this.record, 0);
  }

  get urls(): string[] {
    return Array.from({ length: this.count }, (_, at) => this.cells.textOf(Atomics.load(this.slot(at), 0)));
  }

  /** False if there is no room. */
  add(url: string, maxCount: number): boolean {
    const handle = this.count < maxCount ? this.cells.keepText(url) : undefined;
    for (let at = 0; handle !== undefined && at < maxCount; at++) {
      const earlier = Atomics.compareExchange(this.slot(at), 0, 0, handle);
      if (earlier === 0) Atomics.add(this.record, 0, 1);
      if (earlier === 0 || earlier === handle) return true;
    }
    return false;
  }

  private slot(at: number): Int32Array {
    return this.cells.lastingRecord(`member ${at} added to ${this.balancerId}`);
  }
}

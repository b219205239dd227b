const SLOTS = 1024;

/**
 * A map for ids that come in sequence and soon go. A Map that churns like that keeps rehashing, and each table that it
 * leaves behind points to the next and keeps its entries. Once one is in the old generation, every request after it
 * outlives the scavenger, and each of its runs takes milliseconds.
 */
export class IdMap<Value> {
  size = 0;
  private readonly ids = new Int32Array(SLOTS);
  private readonly values = new Array<Value | undefined>(SLOTS).fill(undefined);
  /** Those whose slot was still taken. */
  private readonly others = new Map<number, Value>();

  get(id: number): Value | undefined {
    const at = id % SLOTS;
    return (this.ids[at] === id ? this.values[at] : undefined) ?? this.others.get(id);
  }

  set(id: number, value: Value): void {
    this.delete(id);
    const at = id % SLOTS;
    const earlier = this.values[at];
    if (earlier !== undefined) this.others.set(this.ids[at] as number, earlier);
    this.ids[at] = id;
    this.values[at] = value;
    this.size++;
  }

  delete(id: number): void {
    const at = id % SLOTS;
    if (this.ids[at] === id && this.values[at] !== undefined) this.values[at] = undefined;
    else if (!this.others.delete(id)) return;
    this.size--;
  }

  /** A copy, in no order. */
  entries(): [id: number, value: Value][] {
    const found = [...this.others];
    for (let at = 0; at < SLOTS && found.length < this.size; at++) {
      const value = this.values[at];
      if (value !== undefined) found.push([this.ids[at] as number, value]);
    }
    return found;
  }
}

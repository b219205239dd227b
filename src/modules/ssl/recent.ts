const MAX_ENTRIES = 64;

/** Remembers the latest results of work that many hosts repeat, such as parsing the chain that they share. */
export class Recent<Value> {
  private readonly values = new Map<string, Value>();

  /** `make` must depend on nothing but `key`. If it throws, nothing is remembered. */
  get(key: string, make: () => Value): Value {
    const value = this.values.get(key) ?? make();
    this.values.delete(key);
    this.values.set(key, value);
    if (this.values.size > MAX_ENTRIES) this.values.delete(this.values.keys().next().value as string);
    return value;
  }
}

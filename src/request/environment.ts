import { keyOf } from "../http/fields.js";

/** Text that is only worked out, and its inputs only recorded, if someone reads it. */
export type LazyText = () => string | undefined;

/** A request's environment variables. Names are found in any letter case, as in httpd. */
export class Environment {
  private readonly variables = new Map<string, readonly [name: string, value: string | LazyText]>();

  get(name: string): string | undefined {
    const value = this.variables.get(keyOf(name))?.[1];
    return typeof value === "function" ? value() : value;
  }

  /** @internal Whether the variable is still this text, which is not read. */
  holds(name: string, text: LazyText): boolean {
    return this.variables.get(keyOf(name))?.[1] === text;
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  set(name: string, value: string | LazyText): void {
    this.variables.set(keyOf(name), [name, value]);
  }

  unset(name: string): void {
    this.variables.delete(keyOf(name));
  }

  names(): string[] {
    return [...this.variables.values()].map(([name]) => name);
  }

  /** @internal */
  copyFrom(other: Environment, prefix = ""): void {
    for (const [name, value] of other.variables.values()) this.set(prefix + name, value);
  }
}

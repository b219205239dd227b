import { keyOf } from "../http/fields.js";
import { memoized } from "../http/memo.js";
import type { Input } from "../plan/inputs.js";
import type { Classifier, Recorder } from "./recorder.js";

const inputOf = memoized((key): Input => `:${key}`);

const PRESENCE: Classifier = { id: "presence", apply: (value) => (value === undefined ? "absent" : "present") };

/** The request's headers, with what modules have changed. Repeated fields read as one, joined by commas. */
export class RequestHeaders {
  /** @internal */
  constructor(
    private readonly recorder: Recorder,
    private readonly changes = new Map<string, readonly [name: string, value: string | undefined]>(),
  ) {}

  get(name: string): string | undefined {
    const key = keyOf(name);
    const change = this.changes.get(key);
    return change ? change[1] : this.recorder.read(inputOf(key));
  }

  /** The plan does not depend on the header's value. */
  has(name: string): boolean {
    return this.classify(name, PRESENCE) === "present";
  }

  /** Prefer this to `get` for a header that differs from client to client. */
  classify(name: string, classifier: Classifier): string {
    const key = keyOf(name);
    const change = this.changes.get(key);
    return change ? classifier.apply(change[1]) : this.recorder.classify(inputOf(key), classifier);
  }

  /** The names that `accepts` lets through, or all. The plan is cached by those alone. */
  names(filter?: { readonly id: string; test(name: string): boolean }): string[] {
    const keep = (name: string): boolean => name !== "" && (filter?.test(name) ?? true);
    const sent = this.recorder.classify("headerNames", {
      id: `names ${filter?.id ?? ""}`,
      apply: (all = "") => all.split(",").filter(keep).join(","),
    });
    const names = new Map<string, string>();
    for (const name of sent.split(",")) if (name && !names.has(keyOf(name))) names.set(keyOf(name), name);
    for (const [key, [name, value]] of this.changes) {
      if (value === undefined) names.delete(key);
      else if (keep(name) && !names.has(key)) names.set(key, name);
    }
    return [...names.values()];
  }

  /** Undefined removes the header. */
  set(name: string, value: string | undefined): void {
    this.changes.set(keyOf(name), [name, value]);
  }

  /** @internal */
  isChanged(name: string): boolean {
    return this.changes.has(keyOf(name));
  }

  /** @internal */
  copy(): RequestHeaders {
    return new RequestHeaders(this.recorder, new Map(this.changes));
  }
}

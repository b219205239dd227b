import { formatHttpDate } from "../http/date.js";
import { keyOf } from "../http/fields.js";
import { secondsSince } from "../plan/plan.js";
import type { Recorder } from "./recorder.js";

/** A number is a date, that many seconds after the response is sent. */
export type FieldValue = string | number;

/** The value of a field in an errand's reply. The plan depends on it only if someone reads it. */
export interface ReplyValue {
  readonly index: number;
  /** Use `textOf`, which records the read. */
  readonly text: string;
}

/** A value that is particular to one file. Reading `text` records that. */
export interface FileValue {
  readonly text: string;
}

/** The Age of a stored response (RFC 9111 §5.1), which the listener keeps up to date. */
export class AgeValue {
  /** `bornMs` is when the age was 0. */
  constructor(
    private readonly recorder: Recorder,
    private readonly bornMs: number,
  ) {}

  get text(): string {
    return String(this.at(this.recorder.nowMs()));
  }

  /** The listener counts whole seconds of the clock, which alone could make it one less than it is already. */
  get template(): string {
    return secondsSince(Math.ceil(this.bornMs / 1000), this.at(Date.now()));
  }

  private at(nowMs: number): number {
    return Math.max(0, Math.floor((nowMs - this.bornMs) / 1000));
  }
}

export interface Field {
  /** The name in lower case. */
  readonly key: string;
  readonly name: string;
  readonly value: FieldValue | ReplyValue | FileValue | AgeValue;
}

/** Response headers in order. A name may repeat, and is found in any letter case. */
export class ResponseHeaders {
  /** @internal */
  fields: Field[] = [];

  /** @internal */
  constructor(private readonly recorder: Recorder) {}

  has(name: string): boolean {
    const key = keyOf(name);
    return this.fields.some((field) => field.key === key);
  }

  /** The first value. */
  get(name: string): string | undefined {
    const key = keyOf(name);
    const field = this.fields.find((candidate) => candidate.key === key);
    return field && this.textOf(field);
  }

  getAll(name: string): string[] {
    const key = keyOf(name);
    return this.fields.filter((field) => field.key === key).map((field) => this.textOf(field));
  }

  /** Adds a line of its own. */
  add(name: string, value: FieldValue): void {
    this.fields.push({ key: keyOf(name), name, value });
  }

  set(name: string, value: FieldValue): void {
    const key = keyOf(name);
    const at = this.fields.findIndex((field) => field.key === key);
    if (at < 0) return this.add(name, value);
    this.unset(name);
    this.fields.splice(at, 0, { key, name, value });
  }

  /** Adds to the first line's list. */
  append(name: string, value: string): void {
    const key = keyOf(name);
    const at = this.fields.findIndex((field) => field.key === key);
    const field = this.fields[at];
    if (field) this.fields[at] = { ...field, value: `${this.textOf(field)}, ${value}` };
    else this.add(name, value);
  }

  unset(name: string): void {
    const key = keyOf(name);
    this.fields = this.fields.filter((field) => field.key !== key);
  }

  /** @internal */
  setAge(bornMs: number): void {
    this.unset("Age");
    this.fields.push({ key: "age", name: "Age", value: new AgeValue(this.recorder, bornMs) });
  }

  /** @internal Puts another set's lines in front of these. */
  overlay(other: ResponseHeaders): void {
    if (other.fields.length > 0) this.fields = [...other.fields, ...this.fields];
  }

  /** @internal */
  textOf({ value }: Field): string {
    if (typeof value === "object") {
      if ("index" in value) this.recorder.read(`reply:${value.index}`);
      return value.text;
    }
    return typeof value === "string" ? value : formatHttpDate(this.recorder.nowSecond() + value);
  }
}

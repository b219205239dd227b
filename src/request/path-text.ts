import type { Pattern } from "../config/pattern/index.js";
import { afterPrefix } from "../http/uri.js";
import type { Stencil } from "../plan/errand.js";
import { extensionsOf } from "../plan/name-tests.js";
import { MAX_PLAIN_PATH_BYTES, patternTest } from "../plan/path-tests.js";
import type { Family } from "./family.js";

/**
 * Text that may end in the rest of the client's path: a URL, or a file's name. Its tests record only their answers, so
 * that all paths which answer alike share a plan. Reading it, in a template string too, records the exact path.
 */
export class PathText {
  readonly #text: string;
  readonly #family: Family | undefined;
  /** The text ends in the client's path from this offset on. All before it is known of the whole family. */
  readonly #from: number;

  constructor(text: string, family?: Family, from = 0) {
    this.#text = text;
    this.#family = family;
    this.#from = from;
  }

  toString(): string {
    this.#family?.narrowToOne();
    return this.#text;
  }

  /** Whether it is the client's whole path, and that needs no decoding or normalising. */
  get isPlainPath(): boolean {
    return this.#family !== undefined && this.#from === 0 && this.#start === "";
  }

  /** As much of its start as the whole family shares, and the offset in the client's path of what follows, if any does. */
  get parts(): [start: string, from: number | undefined] {
    if (!this.#family) return [this.#text, undefined];
    const { knownStart } = this.#family;
    return [this.#start + knownStart.slice(this.#from), knownStart.length];
  }

  get stencil(): Stencil {
    const [start, from] = this.parts;
    return from === undefined ? [start] : [start, { input: `path from ${from}` }];
  }

  /** The start that the whole family shares, and the rest, which is empty or a plain path's end. */
  split(): [start: string, rest: PathText] {
    const [start, from] = this.parts;
    return [start, new PathText(this.#text.slice(start.length), this.#family, from)];
  }

  prefixed(prefix: string): PathText {
    return new PathText(prefix + this.#text, this.#family, this.#from);
  }

  startsWith(prefix: string): boolean {
    const family = this.#openFamily;
    if (!family) return this.#text.startsWith(prefix);
    const start = this.#start;
    if (prefix.length <= start.length) return start.startsWith(prefix);
    return (
      prefix.startsWith(start) && family.startsWith(family.knownStart.slice(0, this.#from) + prefix.slice(start.length))
    );
  }

  /** `suffix` has only letters, digits, dots and hyphens. */
  endsWith(suffix: string): boolean {
    const family = this.#openFamily;
    if (!family || suffix === "") return this.#text.endsWith(suffix);
    return family.test(patternTest(`${suffix.replaceAll(".", "\\.")}$`, this.#start, this.#from));
  }

  equals(text: string): boolean {
    const family = this.#openFamily;
    if (!family) return this.#text === text;
    const start = this.#start;
    return text.startsWith(start) && family.is(family.knownStart.slice(0, this.#from) + text.slice(start.length));
  }

  isLongerThan(length: number): boolean {
    const cannotBe = this.#family && this.#start.length + MAX_PLAIN_PATH_BYTES <= length;
    return !cannotBe && this.toString().length > length;
  }

  /** Whether it starts with the prefix's whole segments. */
  isWithin(prefix: string): boolean {
    return this.startsWith(prefix) && (prefix.endsWith("/") || this.startsWith(`${prefix}/`) || this.equals(prefix));
  }

  /** The same, but doubled slashes count as one. */
  hasPrefix(prefix: string): boolean {
    return this.isPlainPath ? this.isWithin(prefix) : afterPrefix(this.toString(), prefix) !== undefined;
  }

  /** What follows the prefix, if it starts with that. */
  after(prefix: string): PathText | undefined {
    if (!this.startsWith(prefix)) return undefined;
    const [start, from] = this.parts;
    const rest = this.#text.slice(prefix.length);
    // The test has made the prefix known, unless the path has been read.
    return start.length < prefix.length ? new PathText(rest) : new PathText(rest, this.#family, from);
  }

  matches(pattern: Pattern): boolean {
    const family = this.#openFamily;
    if (!family) return pattern.test(this.#text);
    const { start, linearSource } = pattern.shape;
    if (!this.startsWith(start)) return false;
    if (linearSource === undefined || this.#start.includes("\n")) return pattern.test(this.toString());
    return family.test(patternTest(linearSource, this.#start, this.#from));
  }

  /** `matches` must be what `compileWildcard` made of `wildcard`. */
  matchesWildcard(wildcard: string, matches: (text: string) => boolean): boolean {
    if (!this.#openFamily) return matches(this.#text);
    const literal = wildcard.slice(0, wildcard.search(/[*?[\\]|$/));
    if (!this.startsWith(literal)) return false;
    // A final star that takes a slash takes anything.
    return (wildcard === `${literal}*` && matches(`${literal}/`)) || matches(this.toString());
  }

  /** $1 of a pattern that it matches. */
  firstGroup(pattern: Pattern): PathText {
    const { start, restOffset } = this.#openFamily ? pattern.shape : { start: "", restOffset: undefined };
    const isRest = restOffset !== undefined && !this.#start.includes("\n");
    const rest = isRest ? this.after(start.slice(0, restOffset)) : undefined;
    return rest ?? new PathText(pattern.exec(this.toString())?.groups[1] ?? "");
  }

  /** If it ends in the last name of the client's path: that, and what precedes it for the whole family from now on. */
  splitName(): { family: Family; directory: string; name: string } | undefined {
    const family = this.#openFamily;
    const name = family?.narrowToDirectory();
    if (!family || !name || family.lengthFrom(this.#from) < name.length || !this.#text.endsWith(`/${name}`))
      return undefined;
    return { family, directory: this.#text.slice(0, -name.length), name };
  }

  /** Those of its last name, each after its dot. */
  get extensions(): string {
    const family = this.#family?.isInOneDirectory ? this.splitName()?.family : undefined;
    return family ? family.extensions() : extensionsOf(this.toString());
  }

  get #openFamily(): Family | undefined {
    return this.#family?.isOpen ? this.#family : undefined;
  }

  /** What stands before the client's part. */
  get #start(): string {
    return this.#text.slice(0, this.#text.length - (this.#family?.lengthFrom(this.#from) ?? 0));
  }
}

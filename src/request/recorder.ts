import type { Peer } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";
import type { Fetched } from "../plan/errand.js";
import { type FileFact, factKey } from "../plan/file-facts.js";
import { type Input, REPLY_SHAPE, type Read, readInput } from "../plan/inputs.js";
import { isNameInput, type NameRecording } from "../plan/name-tests.js";
import { isPathTest, isPlainPath } from "../plan/path-tests.js";
import { FOREVER, type Recording } from "../plan/plan.js";
import { type Classifier, identityOf } from "./classifier.js";
import { Family } from "./family.js";
import { PathText } from "./path-text.js";

export type { Classifier };

/** The only way from the phases to the request, the clock and the facts about files. It notes each use. */
export class Recorder {
  /** @internal Why the plan cannot be cached, if it cannot. */
  uncacheableBecause: string | undefined = undefined;
  /** @internal */
  readonly reads: Read[] = [];
  /** @internal */
  readonly facts = new Map<string, FileFact>();
  private readonly seen = new Map<string, string | undefined>();
  private fetched: Fetched | undefined = undefined;
  private family: Family | undefined = undefined;
  private ownFile: Recorder | undefined = undefined;
  private name: NameRecording | undefined = undefined;
  private validUntilMs = FOREVER;
  private readonly startedMs = Date.now();

  /** @internal */
  constructor(
    private readonly head: RequestHead,
    private readonly peer: Peer,
  ) {}

  /** @internal */
  get recording(): Recording | undefined {
    if (this.family?.isInOneDirectory && !this.name) this.family.narrowToOne();
    if (!this.family?.isOpen) for (const fact of this.ownFile?.facts.values() ?? []) this.note(fact);
    if (this.uncacheableBecause !== undefined) return undefined;
    const isForFamily = this.family?.isOpen === true;
    // The exact path answers every test.
    const reads = isForFamily
      ? this.reads
      : this.reads.filter(({ input }) => !isPathTest(input) && !isNameInput(input));
    const name = isForFamily ? this.name : undefined;
    return { isForFamily, name, reads, facts: [...this.facts.values()], validUntilMs: this.validUntilMs };
  }

  /** @internal Whether the phases would come this far in the same way, if they were run again at any time. */
  get isRepeatable(): boolean {
    return this.uncacheableBecause === undefined && this.validUntilMs === FOREVER;
  }

  /** @internal The client's path. Until this is called, the plan is for that path alone. */
  openPath(): PathText {
    const { path } = this.head;
    if (isPlainPath(path) && !this.seen.has("line")) this.family ??= new Family(path, this.reads);
    return new PathText(path, this.family);
  }

  /** @internal Takes the facts about the client's own file, which count only if the plan turns out exact. */
  forOwnFile(): Recorder {
    this.ownFile ??= new Recorder(this.head, this.peer);
    return this.ownFile;
  }

  /** @internal Until this is called, a family of names in a directory is not fit to be cached as one. */
  shareName(name: NameRecording): void {
    this.name = name;
  }

  read(input: Input): string | undefined {
    if (this.seen.has(input)) return this.seen.get(input);
    const value = this.lookAt(input);
    this.seen.set(input, value);
    this.reads.push({ input, value });
    return value;
  }

  classify(input: Input, classifier: Classifier): string {
    if (this.seen.has(input)) return classifier.apply(this.seen.get(input));
    const identity = identityOf(classifier);
    const key = `${input} ${identity}`;
    let result = this.seen.get(key);
    if (result === undefined) {
      const value = this.lookAt(input);
      result = classifier.apply(value);
      this.seen.set(key, result);
      this.reads.push({ input, value, verdict: { classifier: identity, result } });
    }
    return result;
  }

  /** @internal From here on, the plan depends on an errand and the shape of its reply. */
  useReply(fetched: Fetched): void {
    this.fetched = fetched;
    this.read("errand");
    for (const input of REPLY_SHAPE) this.read(input);
  }

  clientPort(): number {
    this.forbidCaching("it depends on the client's port");
    return this.peer.clientPort;
  }

  /** @internal */
  note(fact: FileFact): void {
    const key = factKey(fact.kind, fact.path);
    const earlier = this.facts.get(key);
    if (earlier && earlier.fingerprint !== fact.fingerprint) this.forbidCaching(`${fact.path} changed meanwhile`);
    this.facts.set(key, fact);
  }

  forbidCaching(reason: string): void {
    this.uncacheableBecause ??= reason;
  }

  /** The request's time. The plan cannot be cached. */
  nowMs(): number {
    this.forbidCaching("it depends on the time");
    return this.startedMs;
  }

  /** The request's time in whole seconds. The plan lasts until the next one. */
  nowSecond(): number {
    return this.nowRounded(1000) / 1000;
  }

  /** The request's time, rounded down to a multiple of `stepMs`. The plan lasts until the next multiple. */
  nowRounded(stepMs: number): number {
    const roundedMs = Math.floor(this.startedMs / stepMs) * stepMs;
    this.isBefore(roundedMs + stepMs);
    return roundedMs;
  }

  /** The plan lasts for as long as the answer does. */
  isBefore(timeMs: number): boolean {
    if (this.startedMs < timeMs) this.validUntilMs = Math.min(this.validUntilMs, timeMs);
    return this.startedMs < timeMs;
  }

  random(): number {
    this.forbidCaching("it depends on chance");
    return Math.random();
  }

  private lookAt(input: Input): string | undefined {
    // The line holds the path, so a family would only gain an entry for each of its members.
    if (input === "line") this.family?.narrowToOne();
    return readInput(input, this.head, this.peer, this.fetched);
  }
}

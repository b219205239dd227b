/**
 * Finds a value by the inputs that were read to make it. The phases are deterministic, so the first input that
 * they read is the same for every request under one key, the second depends only on the first's value, and so on.
 */

import { interned } from "../http/memo.js";
import type { Peer } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";
import type { Fetched } from "../plan/errand.js";
import { type Input, type Read, type Reader, readerOf } from "../plan/inputs.js";

type Key = string | undefined;

/** Verdicts are forgotten all at once beyond this; each costs one miss to learn again. */
const MAX_VERDICT_BYTES = 4 << 20;
const VERDICT_OVERHEAD_BYTES = 64;

export class Leaf {
  parent: Branch | undefined = undefined;
  key: Key = undefined;

  /** Leaves its tree, with the branches that lead to nothing else. */
  detach(): void {
    const { parent } = this;
    parent?.remove(this);
    if (parent?.isEmpty) parent.detach();
  }
}

class Branch extends Leaf {
  /** Most branches have one child or two, and comparing a string is cheaper than hashing it. */
  private first: Leaf | undefined = undefined;
  private second: Leaf | undefined = undefined;
  private others: Map<Key, Leaf> | undefined = undefined;
  readonly read: Reader;

  constructor(
    readonly input: Input,
    readonly classifier: string | undefined,
  ) {
    super();
    this.read = readerOf(input);
  }

  get children(): Leaf[] {
    return [this.first, this.second, ...(this.others?.values() ?? [])].filter((child) => child !== undefined);
  }

  get isEmpty(): boolean {
    return !this.first && !this.second && !this.others?.size;
  }

  get(key: Key): Leaf | undefined {
    const { first, second } = this;
    if (first !== undefined && first.key === key) return first;
    return second !== undefined && second.key === key ? second : this.others?.get(key);
  }

  add(key: Key, child: Leaf): void {
    child.parent = this;
    child.key = key;
    if (!this.first) this.first = child;
    else if (!this.second) this.second = child;
    else this.others = (this.others ?? new Map<Key, Leaf>()).set(key, child);
  }

  remove(child: Leaf): void {
    if (this.first === child) this.first = undefined;
    else if (this.second === child) this.second = undefined;
    else this.others?.delete(child.key);
    child.parent = undefined;
  }
}

const keyOf = ({ value, verdict }: Read): Key => (verdict ? verdict.result : value);

export class InputTree<Value extends Leaf & { evict(): void }> {
  /** Its children are found by path, or by the key of all families. */
  private readonly root = new Branch("line", undefined);
  /** What the workers' classifiers have said of each value. The listener never runs one. */
  private readonly verdicts = new Map<string, Map<Key, string>>();
  private verdictBytes = 0;

  find(path: string, head: RequestHead, peer: Peer, fetched: Fetched | undefined): Value | undefined {
    let node = this.root.get(path);
    while (node instanceof Branch) {
      let key = node.read(head, peer, fetched);
      if (node.classifier !== undefined) {
        key = this.verdicts.get(node.classifier)?.get(key);
        if (key === undefined) return undefined;
      }
      node = node.get(key);
    }
    return node as Value | undefined;
  }

  hasAny(path: string): boolean {
    return this.root.get(path) !== undefined;
  }

  learn(reads: readonly Read[]): void {
    for (const { value, verdict } of reads) {
      if (!verdict || this.verdicts.get(verdict.classifier)?.has(value)) continue;
      if (this.verdictBytes > MAX_VERDICT_BYTES) {
        this.verdicts.clear();
        this.verdictBytes = 0;
      }
      const known = this.verdicts.get(verdict.classifier) ?? new Map<Key, string>();
      this.verdictBytes += VERDICT_OVERHEAD_BYTES + (value?.length ?? 0) + verdict.result.length;
      if (known.size === 0) this.verdictBytes += verdict.classifier.length;
      this.verdicts.set(interned(verdict.classifier), known.set(value, interned(verdict.result)));
    }
  }

  /** Whether a value is stored under exactly these reads. */
  has(path: string, reads: readonly Read[]): boolean {
    const { node, depth } = this.follow(path, reads);
    return node !== undefined && depth === reads.length && !(node instanceof Branch);
  }

  /** Evicts whatever stands in the way. That was made from other files, or it would have read the same inputs. */
  add(path: string, reads: readonly Read[], value: Value): void {
    const { node: obstacle } = this.follow(path, reads);
    if (obstacle) this.evictBelow(obstacle);
    let parent = this.root;
    let key: Key = path;
    for (const read of reads) {
      const next =
        (parent.get(key) as Branch | undefined) ?? new Branch(interned(read.input), interned(read.verdict?.classifier));
      if (!next.parent) parent.add(key, next);
      parent = next;
      key = interned(keyOf(read));
    }
    parent.add(key, value);
  }

  private follow(path: string, reads: readonly Read[]): { node: Leaf | undefined; depth: number } {
    let node = this.root.get(path);
    let depth = 0;
    for (const read of reads) {
      if (!(node instanceof Branch) || node.input !== read.input || node.classifier !== read.verdict?.classifier) break;
      node = node.get(keyOf(read));
      depth++;
    }
    return { node, depth };
  }

  private evictBelow(node: Leaf): void {
    if (node instanceof Branch) for (const child of node.children) this.evictBelow(child);
    else (node as Value).evict();
  }
}

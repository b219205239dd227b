import { width } from "./analyse.js";
import { emitSet } from "./emit-set.js";
import { branches, type Node, PatternFault, type Repeat } from "./tree.js";

// Counted repeats are written out, so nested counts multiply.
const MAX_STEPS = 100_000;

/** Slot 2n holds where group n starts, and slot 2n + 1 where it ends. */
export type Step =
  | { readonly op: "accept" }
  | { readonly op: "test"; readonly sticky: RegExp; readonly next: Step }
  | { readonly op: "mark"; readonly slot: number; readonly next: Step }
  | { readonly op: "backReference" | "isSet"; readonly group: number; readonly next: Step }
  | { readonly op: "back"; readonly bytes: number; readonly next: Step }
  | { readonly op: "atomic" | "look" | "lookNot"; readonly body: Step; readonly next: Step }
  | { readonly op: "beginIteration"; readonly next: Step }
  | { readonly op: "endIteration"; readonly again: Step; readonly next: Step }
  | Fork;

interface Fork {
  readonly op: "fork";
  readonly id: number;
  /** The most preferred comes last, ready for a stack. */
  ways: readonly Step[];
}

const ACCEPT: Step = { op: "accept" };

/** Compiles a resolved tree into the steps that PCRE takes, in PCRE's order. */
export function compileSteps(root: Node): Step {
  const tests = new Map<string, RegExp>();
  let count = 0;
  let repeatOffset = 0;

  function test(source: string, next: Step): Step {
    const sticky = tests.get(source) ?? new RegExp(source, "y");
    tests.set(source, sticky);
    return { op: "test", sticky, next };
  }

  function fork(ways: readonly Step[]): Fork {
    return { op: "fork", id: count++, ways: ways.toReversed() };
  }

  function compile(node: Node, next: Step): Step {
    if (++count > MAX_STEPS) throw new PatternFault("the pattern is too large", repeatOffset);
    switch (node.kind) {
      case "bytes":
        return test(emitSet(node.set), next);
      case "anchor":
        return test(node.source, next);
      case "keep":
        return { op: "mark", slot: 0, next };
      case "sequence":
        return node.items.reduceRight((rest, item) => compile(item, rest), next);
      case "choice":
        return fork(node.items.map((item) => compile(item, next)));
      case "capture": {
        const slot = 2 * node.number;
        return { op: "mark", slot, next: compile(node.body, { op: "mark", slot: slot + 1, next }) };
      }
      case "atomic":
        return { op: "atomic", body: compile(node.body, ACCEPT), next };
      case "look": {
        const body = node.behind ? fork(branches(node.body).map(behind)) : compile(node.body, ACCEPT);
        return { op: node.negated ? "lookNot" : "look", body, next };
      }
      case "repeat":
        return repeat(node, next);
      default:
        return { op: node.kind === "isSet" ? "isSet" : "backReference", group: Number(node.group), next };
    }
  }

  function behind(branch: Node): Step {
    return { op: "back", bytes: width(branch).min, next: compile(branch, ACCEPT) };
  }

  function repeat({ min, max, lazy, body, offset }: Repeat, next: Step): Step {
    repeatOffset = offset;
    const optional = (more: Step) => (lazy ? [next, more] : [more, next]);
    let first = next;
    let required = min;
    if (max === Infinity) {
      const again = fork([]);
      const iteration: Step = { op: "beginIteration", next: compile(body, { op: "endIteration", again, next }) };
      again.ways = optional(iteration).toReversed();
      first = min === 0 ? again : iteration;
      required--;
    } else {
      for (let copy = min; copy < max; copy++) first = fork(optional(compile(body, first)));
    }
    for (let copy = 0; copy < required; copy++) first = compile(body, first);
    return first;
  }

  return compile({ kind: "capture", number: 0, body: root }, ACCEPT);
}

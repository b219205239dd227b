import { compileSteps, type Step } from "./replay-program.js";
import { descendants, type Node } from "./tree.js";

/** Positions recorded so far, newest first. Paths share tails, so backtracking has nothing to undo. */
interface Mark {
  readonly slot: number;
  readonly at: number;
  readonly earlier: Mark | undefined;
}

interface Path {
  step: Step;
  at: number;
  marks: Mark | undefined;
  /** How many of the enclosing loops have consumed nothing in their current iteration. */
  emptyLoops: number;
}

/**
 * Retraces by PCRE's rules a match that RegExp has found, for the few patterns whose groups RegExp reports
 * differently. It never decides whether a subject matches.
 */
export class Replay {
  private readonly start: Step;
  /** Without references, a state that failed once fails again, which rules out exponential time. */
  private readonly skipsVisited: boolean;

  constructor(root: Node) {
    this.start = compileSteps(root);
    this.skipsVisited = !descendants(root).some((node) => "group" in node);
  }

  /** Where group n starts and ends, at 2n and 2n + 1, for the match that begins at `index`. */
  positions(subject: string, index: number): (number | undefined)[] {
    const found = this.search(subject, { step: this.start, at: index, marks: undefined, emptyLoops: 0 });
    if (!found) throw new Error("a pattern's replay disagrees with its translation");
    return positionsOf(found.marks);
  }

  private search(subject: string, start: Path): Path | undefined {
    const pending = [start];
    const visited = new Set<string>();
    for (let path = pending.pop(); path; path = pending.pop()) {
      while (path.step.op !== "accept" && path.step.op !== "fork" && this.advance(subject, path, path.step));
      if (path.step.op === "accept") return path;
      if (path.step.op !== "fork") continue;
      if (this.skipsVisited) {
        const state = `${path.step.id} ${path.at} ${path.emptyLoops}`;
        if (visited.has(state)) continue;
        visited.add(state);
      }
      for (const step of path.step.ways) pending.push({ ...path, step });
    }
    return undefined;
  }

  /** Takes one step, or returns false if the path ends here. */
  private advance(subject: string, path: Path, step: Extract<Step, { next: Step }>): boolean {
    switch (step.op) {
      case "test":
        step.sticky.lastIndex = path.at;
        if (!step.sticky.test(subject)) return false;
        moveTo(path, step.sticky.lastIndex);
        break;
      case "mark":
        path.marks = { slot: step.slot, at: path.at, earlier: path.marks };
        break;
      case "back":
        if (path.at < step.bytes) return false;
        path.at -= step.bytes;
        break;
      case "isSet":
      case "backReference": {
        const text = captured(subject, path.marks, step.group);
        if (text === undefined) return false;
        if (step.op === "isSet") break;
        if (!subject.startsWith(text, path.at)) return false;
        moveTo(path, path.at + text.length);
        break;
      }
      case "beginIteration":
        path.emptyLoops++;
        break;
      case "endIteration":
        if (path.emptyLoops === 0) {
          path.step = step.again;
          return true;
        }
        path.emptyLoops--;
        break;
      default: {
        const inner = this.search(subject, { ...path, step: step.body, emptyLoops: 0 });
        if ((inner === undefined) !== (step.op === "lookNot")) return false;
        if (inner) path.marks = inner.marks;
        if (inner && step.op === "atomic") moveTo(path, inner.at);
      }
    }
    path.step = step.next;
    return true;
  }
}

function moveTo(path: Path, at: number): void {
  if (at !== path.at) path.emptyLoops = 0;
  path.at = at;
}

function positionsOf(marks: Mark | undefined): (number | undefined)[] {
  const positions: (number | undefined)[] = [];
  for (let mark = marks; mark; mark = mark.earlier) positions[mark.slot] ??= mark.at;
  return positions;
}

function captured(subject: string, marks: Mark | undefined, group: number): string | undefined {
  let end: number | undefined;
  for (let mark = marks; mark; mark = mark.earlier) {
    if (mark.slot === 2 * group + 1) end = mark.at;
    else if (mark.slot === 2 * group && end !== undefined) return subject.slice(mark.at, end);
  }
  return undefined;
}

import { noteProgress } from "../system/heartbeat.js";

/** Where a directive was written. */
export interface Origin {
  readonly file: string;
  readonly line: number;
}

/** A fault in what the operator wrote. Whoever reads the directive adds its file and line. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";

  /** A user's module may have imported another copy of this package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === "ConfigError";
  }
}

/** @internal */
export interface Problem {
  readonly severity: "error" | "warning";
  readonly origin: Origin | undefined;
  readonly message: string;
}

const MAX_PROBLEM_BYTES = 4096;

/** @internal */
export function describeProblem({ origin, message }: Problem): string {
  const text = origin ? `${origin.file}:${origin.line}: ${message}` : message;
  // A message may quote a line of any length, and says what is wrong at its end.
  const half = MAX_PROBLEM_BYTES / 2;
  return text.length > MAX_PROBLEM_BYTES ? `${text.slice(0, half)} ... ${text.slice(-half)}` : text;
}

const isStackOverflow = (error: unknown): boolean =>
  error instanceof RangeError && error.message.includes("call stack");

/** @internal Collects faults, so that one pass over a configuration reports all of them. */
export class Problems {
  readonly all: Problem[] = [];
  /**
   * For faults that are found after the reading: where each directive outside the sections last stood, by its name and
   * by its module, where each module was loaded, by its identifier, and where each log was first named, by its target.
   */
  readonly origins = new Map<string | object, Origin>();
  private readonly warned = new Map<Origin | undefined, Set<string>>();

  private readonly stopsAtError: boolean;
  firstError: Problem | undefined;

  /** With `stopsAtError`, nothing is read after the first error. */
  constructor({ stopsAtError = false } = {}) {
    this.stopsAtError = stopsAtError;
  }

  get errors(): Problem[] {
    return this.all.filter((problem) => problem.severity === "error");
  }

  error(origin: Origin | undefined, message: string): void {
    if (this.stopsAtError && this.firstError) return;
    const problem = { severity: "error", origin, message } as const;
    this.all.push(problem);
    this.firstError ??= problem;
  }

  warn(origin: Origin | undefined, message: string): void {
    // Each virtual host that inherits a setting would repeat the warning about it.
    const known = this.warned.get(origin) ?? new Set();
    if (!known.has(message)) this.all.push({ severity: "warning", origin, message });
    this.warned.set(origin, known.add(message));
  }

  /** Runs `step`, and records a ConfigError that it throws. */
  guard(origin: Origin | undefined, step: () => void): void {
    if (this.stopsAtError && this.firstError) return;
    noteProgress();
    try {
      step();
    } catch (error) {
      if (error instanceof ConfigError) this.error(origin, error.message);
      else if (isStackOverflow(error)) this.error(origin, "the directive is too long or too deeply nested to be read");
      else throw error;
    }
  }
}

import type { Read } from "../plan/inputs.js";
import { extensionsOf, type NameInput, nameOffset } from "../plan/name-tests.js";
import { answerOf, compilePathTest, type PathTest } from "../plan/path-tests.js";

/** The listener runs a plan's tests at every hit, so a path that needs more is kept under its exact value. */
const MAX_TESTS = 128;

/** The plain paths that the phases have not yet told apart from the client's. */
export class Family {
  /** False once the plan depends on the exact path. */
  isOpen = true;
  /** What all of them start with. It answers most tests after the first that holds, and those are not recorded. */
  knownStart = "/";
  /** Whether all of them are names in one directory. */
  isInOneDirectory = false;
  readonly #path: string;
  readonly #reads: Read[];
  readonly #answers = new Map<PathTest, boolean>();

  constructor(path: string, reads: Read[]) {
    this.#path = path;
    this.#reads = reads;
  }

  narrowToOne(): void {
    this.isOpen = false;
  }

  lengthFrom(offset: number): number {
    return this.#path.length - offset;
  }

  startsWith(prefix: string): boolean {
    if (this.knownStart.startsWith(prefix)) return true;
    if (!prefix.startsWith(this.knownStart)) return false;
    const holds = this.#record(`path starts with ${prefix}`, this.#path.startsWith(prefix));
    if (holds) this.knownStart = prefix;
    return holds;
  }

  is(path: string): boolean {
    if (path === this.#path) this.narrowToOne();
    return path.startsWith(this.knownStart) && this.#record(`path is ${path}`, path === this.#path);
  }

  test(test: PathTest): boolean {
    return this.#answers.get(test) ?? this.#record(test, compilePathTest(test)(this.#path));
  }

  /** Leaves only the paths in the client's directory, and returns the client's name in it. */
  narrowToDirectory(): string {
    const directory = this.#path.slice(0, nameOffset(this.#path));
    this.note("name.directory", directory);
    this.isInOneDirectory = true;
    if (directory.length > this.knownStart.length) this.knownStart = directory;
    return this.#path.slice(directory.length);
  }

  extensions(): string {
    const extensions = extensionsOf(this.#path);
    this.note("name.extensions", extensions);
    return extensions;
  }

  note(input: NameInput, value: string): void {
    if (!this.#reads.some((read) => read.input === input)) this.#reads.push({ input, value });
  }

  #record(test: PathTest, holds: boolean): boolean {
    if (!this.isOpen || this.#answers.has(test)) return holds;
    this.#answers.set(test, holds);
    this.#reads.push({ input: test, value: answerOf(holds) });
    if (this.#answers.size > MAX_TESTS) this.narrowToOne();
    return holds;
  }
}

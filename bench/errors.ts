/** A failure that the user can act on, and so is shown without a stack. */
export class BenchError extends Error {
  override readonly name: string = "BenchError";
}

/** A mistake on the command line. */
export class UsageError extends BenchError {
  override readonly name = "UsageError";
}

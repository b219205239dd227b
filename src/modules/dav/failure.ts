/** Ends a method with a status. The message goes to the error log. */
export class DavFailure extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** Other resources whose locks are in the way, for a multistatus. */
    readonly lockedUris: readonly string[] = [],
  ) {
    super(message);
  }
}

export function fail(status: number, message: string): never {
  throw new DavFailure(status, message);
}

export interface Settings {
  readonly isOn: boolean;
  readonly allowsInfinity: boolean;
  readonly minTimeoutSeconds: number;
  readonly discoversLocks: boolean;
}

export const HANDLER = "dav-handler";

/** Marks a subrequest where Dav is on. The handler does not tell, since a directory's index file takes that over. */
export const IS_ON_NOTE = "dav-on";

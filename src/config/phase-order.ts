/**
 * In the order that they run. In the phases marked "first", the first hook that does not decline ends the phase;
 * in the others every hook runs unless one returns a status or DONE.
 */
export const PHASES = {
  /** Once the request is read, and again after each internal redirect. */
  postRead: "all",
  /** Before the path is decoded. A hook that returns OK has settled `uri` itself. */
  preTranslate: "first",
  /** From URL to file name. */
  translate: "first",
  /** Finds the file and the Directory and Files sections; a hook takes it over for what is not a file. */
  mapToStorage: "first",
  /** After the Location sections, to add more with `request.enter`. */
  selectSections: "all",
  headerParser: "all",
  /** Rules that never ask who the user is. */
  access: "all",
  /** OK admits the request without a user; if all decline, the next two phases run. */
  accessWithoutUser: "first",
  authentication: "first",
  authorization: "first",
  type: "first",
  fixups: "all",
  insertFilters: "all",
  handler: "first",
  /** In place of insertFilters, for a page that the server writes about an error or a redirect. */
  insertErrorFilters: "all",
  /** The response is settled, and changes to it have no effect. */
  log: "all",
} as const;

export type Phase = keyof typeof PHASES;

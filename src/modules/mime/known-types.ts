import mimeTypes from "mime-types";

/** By extension. The build works it out, so that no thread loads the library. */
export const TYPES: Readonly<Record<string, string>> = mimeTypes.types;

import { listDirectory, readFile } from "./disk.js";

/** The text of a directory's files whose names match. Only for `setPolicy` and `setServerPolicy`, which no worker runs. */
export const readFilesAtStart = (directory: string, names: RegExp): string[] =>
  listDirectory(directory)
    .filter((name) => names.test(name))
    .map((name) => readFile(`${directory}/${name}`).toString("latin1"));

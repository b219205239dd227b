import { missingNames } from "./load/scripted.js";
import { manyFiles } from "./many-files.js";
import { CONNECTIONS } from "./one-file.js";
import type { Scenario } from "./scenario.js";

const FOLDERS = 400;

/** With far more names than descriptors, nginx's cache of open files only adds work. Pinion logs no missing file. */
const nginx = { directives: () => ["open_file_cache off;", "log_not_found off;"] };

export const tail: Scenario = {
  ...manyFiles("tail", 200_000, { sizeKib: 3, filesPerFolder: 200_000 / FOLDERS }),
  nginx,
};

const site = manyFiles("missing", 20_000, { sizeKib: 1, filesPerFolder: 20_000 / FOLDERS });

export const missing: Scenario = {
  ...site,
  description: `URLs that name no file and never repeat, in ${FOLDERS} directories`,
  checkedFiles: [...site.checkedFiles, { file: "0/absent.bin", headers: {}, expected: "not found" }],
  load: missingNames(FOLDERS, CONNECTIONS),
  nginx,
};

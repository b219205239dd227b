import { randomBytes } from "node:crypto";
import { wrk } from "../load/wrk.js";
import type { Scenario, SiteFile } from "../scenario.js";

export const SMALL = "small.bin";
/** More than the kernel's socket buffers take, so that a download of it stays with the server. */
export const LARGE = "large.bin";

export const ordinaryLoad = wrk({ path: `/${SMALL}`, connections: 50 });

export const smallSite: Scenario = {
  name: "small",
  description: "one 1 KiB file",
  files: () => [{ path: SMALL, bytes: randomBytes(1024) }],
  checkedFiles: [SMALL],
  load: ordinaryLoad,
};

export const files = (): SiteFile[] => [...smallSite.files(), { path: LARGE, bytes: randomBytes(16 * 2 ** 20) }];

import { download } from "./download.js";
import type { Endurance } from "./endurance.js";
import { idle } from "./idle.js";
import { restarts } from "./restarts.js";
import { slow } from "./slow.js";
import { soak } from "./soak.js";

export const endurances: readonly Endurance[] = [idle, restarts, slow, soak, download];

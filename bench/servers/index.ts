import { httpd } from "./httpd.js";
import { nginx } from "./nginx.js";
import { pinion } from "./pinion.js";
import type { Server } from "./server.js";

export const servers: readonly Server[] = [pinion, nginx, httpd];

import { h2o } from "./h2o.js";
import { httpd } from "./httpd.js";
import { lighttpd } from "./lighttpd.js";
import { nginx } from "./nginx.js";
import { pinion } from "./pinion.js";
import type { Server } from "./server.js";

export const servers: readonly Server[] = [pinion, nginx, httpd, lighttpd, h2o];

import type { Load } from "../load/load.js";

/** That of nginx, httpd and Pinion alike. */
const DEFAULT_BACKLOG = 511;

/** A generator opens all its connections at once. The kernel caps this at net.core.somaxconn, for every server. */
export const backlogFor = ({ connections }: Load): number => Math.max(DEFAULT_BACKLOG, connections);

import type { Channel } from "./exchange.js";
import { Refusal } from "./module.js";

/** For phases that run without a listener, on a request without a body. */
export const OFFLINE: Channel = {
  markRunning() {},
  beginWaiting() {},
  opened() {},
  closing() {},
  logLate() {},
  readBody: async () => undefined,
  readReply: async () => undefined,
  scoreboard: () => Promise.reject(new Refusal(503)),
};

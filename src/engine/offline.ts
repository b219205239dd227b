import type { Channel } from "../request/exchange.js";
import { Refusal } from "../request/module.js";

/** For phases that run without a listener, on a request without a body. */
export const OFFLINE: Channel = {
  markRunning() {},
  beginWaiting() {},
  opened() {},
  closing() {},
  logLate() {},
  readBody: async () => undefined,
  readReply: async () => undefined,
  runErrand: () => Promise.reject(new Refusal(503)),
  shareTls() {},
  scoreboard: () => Promise.reject(new Refusal(503)),
};

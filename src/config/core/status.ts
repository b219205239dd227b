/** As in httpd, these belong to the core, so they are valid without mod_status. */
import type { ModuleConfig } from "../declarations.js";
import { CORE_PART } from "./part.js";

interface StatusSettings {
  readonly isExtended: boolean;
  readonly showsTail: boolean;
}

export const statusSettings: ModuleConfig<StatusSettings> = {
  ...CORE_PART,
  defaults: { isExtended: true, showsTail: false },
  directives: {
    ExtendedStatus: {
      summary: "Whether the status page lists the requests in progress, and `?auto` gives totals and rates.",
      syntax: "On|Off",
      default: "On",
      context: "global",
      read: (args) => ({ isExtended: args.flag() }),
    },
    SeeRequestTail: {
      summary: "Whether the status page shows the last 63 bytes of a long request line, rather than the first.",
      syntax: "On|Off",
      default: "Off",
      context: "global",
      read: (args) => ({ showsTail: args.flag() }),
    },
  },
};

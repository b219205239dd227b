import { lookUpClient } from "../../api/auth/client.js";
import { defineModule, type Request } from "../../api/index.js";

interface Settings {
  readonly lookups: "On" | "Off" | "Double";
}

function nameClient(request: Request, { lookups }: Settings): Promise<void> | void {
  if (lookups !== "Off") return lookUpClient(request, lookups === "Double").then(() => undefined);
}

export default defineModule<Settings>({
  name: "hostname_lookups",
  summary: "Looks up the names of clients. In httpd this is part of the core.",
  alwaysLoaded: true,
  idlesByDefault: true,
  defaults: { lookups: "Off" },
  directives: {
    HostnameLookups: {
      summary:
        "Looks up the client's name for %h and REMOTE_HOST. Double keeps only a name that leads back to the " +
        "address. An answer is kept for up to 5 seconds.",
      syntax: "On|Off|Double",
      default: "Off",
      context: "anywhere",
      read: (args) => ({ lookups: args.choice("On", "Off", "Double") }),
    },
  },
  // Each of these can be the first to see the setting: before <If>, after it, and for a request refused earlier.
  order: { selectSections: -20, headerParser: -20, log: -20 },
  selectSections: nameClient,
  headerParser: nameClient,
  log: nameClient,
});

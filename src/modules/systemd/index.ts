import { defineModule } from "../../api/index.js";

export default defineModule({
  name: "systemd",
  summary:
    "Tells systemd when the server is ready, restarting and stopping, and its load every 10 seconds. " +
    "The supervisor does so wherever NOTIFY_SOCKET is set, even if this module is not loaded.",
  defaults: {},
});

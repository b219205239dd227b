import { defineModule } from "../../request/api.js";

export default defineModule({
  name: "socache_shmcb",
  summary: "Has no effect: TLS sessions are resumed by tickets, which need no shared memory.",
  defaults: {},
});

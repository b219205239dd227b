import { defineModule } from "../../api/index.js";

export default defineModule({
  name: "socache_shmcb",
  summary: "Has no effect: SSLSessionCache has its shared memory with or without it.",
  aliases: ["socache_dbm"],
  defaults: {},
});

import { defineModule } from "../../api/index.js";

export default defineModule({
  name: "slotmem_shm",
  summary: "Has no effect: children share the state of balancers without it.",
  aliases: ["slotmem_plain"],
  defaults: {},
});

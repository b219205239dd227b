import { defineModule } from "../../api/index.js";

export default defineModule({
  name: "slotmem_shm",
  summary: "Has no effect: each child keeps the state of balancers in its own memory.",
  defaults: {},
});

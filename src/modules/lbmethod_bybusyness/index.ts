import { defineModule } from "../../api/index.js";
import { LB_METHODS } from "../proxy/api.js";

export default defineModule({
  name: "lbmethod_bybusyness",
  summary: "lbmethod=bybusyness: the member with the fewest requests in progress is next.",
  isOnDemand: "handlers",
  defaults: {},
  provides: [LB_METHODS.provide("bybusyness", "bybusyness")],
});

import { defineModule } from "../../api/index.js";
import { LB_METHODS } from "../proxy/api.js";

export default defineModule({
  name: "lbmethod_bytraffic",
  summary: "lbmethod=bytraffic: the member that has carried the fewest bytes of content for its loadfactor is next.",
  isOnDemand: "handlers",
  defaults: {},
  provides: [LB_METHODS.provide("bytraffic", "bytraffic")],
});

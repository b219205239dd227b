import { defineModule } from "../../api/index.js";
import { LB_METHODS } from "../proxy/api.js";

export default defineModule({
  name: "lbmethod_byrequests",
  summary: "lbmethod=byrequests: members take turns, in proportion to their loadfactor.",
  isOnDemand: "handlers",
  defaults: {},
  provides: [LB_METHODS.provide("byrequests", "byrequests")],
});

import { defineModule } from "../../api/index.js";

export default defineModule({
  name: "unique_id",
  summary:
    "Gives each request the variable UNIQUE_ID. A request that uses it is not cached, unless it only goes to a FastCGI, SCGI or uwsgi application.",
  defaults: {},
  order: { postRead: -20 },
  postRead({ env, exchange }) {
    env.set("UNIQUE_ID", exchange.readUniqueId);
  },
});

import { randomBytes } from "node:crypto";
import { defineModule, type Request } from "../../api/index.js";

/** As in httpd: 27 characters, of which the first encode the time. */
function newId(request: Request): string {
  request.inputs.forbidCaching("it uses UNIQUE_ID");
  const bytes = randomBytes(20);
  bytes.writeUInt32BE(request.inputs.nowSecond() % 2 ** 32);
  return bytes.toString("base64url");
}

export default defineModule({
  name: "unique_id",
  summary: "Gives each request the variable UNIQUE_ID. A request that uses it is not cached.",
  defaults: {},
  order: { postRead: -20 },
  postRead(request) {
    let id: string | undefined;
    request.env.set("UNIQUE_ID", () => {
      id ??= request.previous?.env.get("UNIQUE_ID") ?? newId(request);
      return id;
    });
  },
});

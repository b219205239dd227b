import {
  applyGatewayHead,
  DECLINED,
  defineModule,
  fieldOf,
  GatewayFault,
  OK,
  type Request,
  readGatewayHead,
  redirectLocally,
  statusGiven,
} from "../../api/index.js";
import { mediaTypeOf } from "../../http/fields.js";
import { isRedirect } from "../../http/status.js";
import { FileOutput } from "./file-output.js";

const HANDLERS = ["send-as-is", "httpd/send-as-is"];

async function sendAsIs(request: Request, output: FileOutput): Promise<number> {
  const head = await readGatewayHead(output);
  applyGatewayHead(request, head);
  const status = statusGiven(head) ?? request.status;
  const location = fieldOf(request, head, "location");
  if (location?.startsWith("/") && (status === 200 || isRedirect(status))) {
    request.status = 200;
    return redirectLocally(request, location);
  }
  request.status = status;
  request.reason = head.reason || undefined;
  request.body = output.rest();
  return OK;
}

export default defineModule({
  name: "asis",
  summary: "The handler send-as-is, for a file that starts with its own headers. Malformed headers give a 500.",
  isOnDemand: "handlers",
  defaults: {},
  handler(request) {
    if (!HANDLERS.includes(request.handler ?? mediaTypeOf(request.contentType ?? ""))) return DECLINED;
    if (request.method !== "GET" && request.method !== "HEAD") return DECLINED;
    const name = request.filename ?? "";
    const refuse = (status: number, cause: string): number => {
      request.log("error", "asis", `${cause}: ${name}`);
      return status;
    };
    if (!request.file) return refuse(404, "AH01233: File does not exist");
    const file = request.files.open(name);
    if (typeof file === "string") return refuse(403, `AH01234: cannot open the file (${file})`);
    request.explain(undefined, `sends ${name} as it is`);
    return sendAsIs(request, new FileOutput(file)).catch((error) => {
      if (!(error instanceof GatewayFault)) throw error;
      return refuse(500, error.message);
    });
  },
});

import type { Socket } from "node:net";
import {
  type Arguments,
  applyGatewayHead,
  defineModule,
  fieldOf,
  GatewayFault,
  type GatewayHead,
  GatewayOutput,
  gatewayInput,
  gatewayVariables,
  type Module,
  OK,
  overrideGatewayError,
  type Request,
  readGatewayHead,
  readSocket,
  redirectLocally,
  relayGatewayResponse,
  runSubrequest,
  sendPieces,
  type Variables,
} from "../../api/index.js";
import { lowerCase, toBuffer } from "../../http/bytes.js";
import { percentDecode } from "../../http/uri.js";
import { acquireGateway, gatewayHandler, isOverridden, PROXY_SCHEMES, type Route, timeoutOf } from "../proxy/api.js";

/** The names of response headers; undefined where the feature is off. */
interface Settings {
  readonly sendfileField: string | undefined;
  readonly redirectField: string | undefined;
}

/** A netstring, in which CONTENT_LENGTH must come first. */
function encodeHead(variables: Variables): Buffer {
  let text = `CONTENT_LENGTH\0${variables.get("CONTENT_LENGTH") ?? 0}\0SCGI\x001\0`;
  for (const [name, value] of variables) {
    if (!["CONTENT_LENGTH", "SCGI", "GATEWAY_INTERFACE"].includes(name))
      text += `${name}\0${value.split("\0", 1)[0]}\0`;
  }
  return toBuffer(`${text.length}:${text},`);
}

async function* piecesOf(socket: Socket): AsyncGenerator<Uint8Array, void> {
  for (let piece = await readSocket(socket); piece; piece = await readSocket(socket)) yield piece;
}

async function sendFile(request: Request, filename: string): Promise<number> {
  const found = await runSubrequest(await request.lookUpFile(filename));
  if (found.status !== 200 || found.file?.kind !== "file") {
    request.log("error", "proxy_scgi", `AH00864: cannot send ${filename}: it is missing, or access to it is denied`);
    return 500;
  }
  request.contentType ??= found.contentType;
  request.body = found.body;
  return OK;
}

async function answer(request: Request, route: Route, head: GatewayHead, output: GatewayOutput): Promise<number> {
  const { sendfileField, redirectField } = request.settings(scgi);
  if (isOverridden(head.status ?? 200, route.settings)) return overrideGatewayError(request, head, output);
  const filename = sendfileField && fieldOf(head, sendfileField);
  if (filename) {
    output.close();
    head.fields.delete(sendfileField);
    applyGatewayHead(request, head);
    request.status = head.status ?? request.status;
    return sendFile(request, filename);
  }
  const location = redirectField && fieldOf(head, redirectField);
  if (!redirectField || !location?.startsWith("/") || (redirectField === "location" && (head.status ?? 200) !== 200))
    return relayGatewayResponse(request, head, output);
  // The path may lead to the same application, and need this connection's place under `max`.
  output.close();
  head.fields.delete(redirectField);
  applyGatewayHead(request, head);
  return redirectLocally(request, location);
}

async function serve(request: Request, route: Route): Promise<number> {
  if (request.exchange.steps) return OK;
  const filename = `proxy:scgi://${route.backend.address.authority}${route.path}`;
  const pathInfo = request.env.has("proxy-scgi-pathinfo") ? percentDecode(route.path) : request.pathInfo;
  const variables = await gatewayVariables(request, { filename, pathInfo });
  const socket = await acquireGateway(request, route);
  const output = new GatewayOutput(piecesOf(socket), timeoutOf(request, route), () => socket.destroy());
  request.beginWaiting(() => output.fail(new GatewayFault("garbled", "the client left")));
  const input = await gatewayInput(request, variables, true);
  socket.write(encodeHead(variables));
  sendPieces(input, socket, () => output.noteProgress()).catch((error) => output.fail(error));
  return answer(request, route, await readGatewayHead(output), output);
}

function readField(args: Arguments, usual: string): string | undefined {
  if (args.accept("Off")) return undefined;
  return args.accept("On") ? usual : lowerCase(args.word());
}

const scgi: Module<Settings> = defineModule<Settings>({
  name: "proxy_scgi",
  summary: "Passes requests to SCGI applications.",
  defaults: { sendfileField: undefined, redirectField: "location" },
  provides: [PROXY_SCHEMES.provide("scgi", gatewayHandler(serve))],
  directives: {
    ProxySCGISendfile: {
      summary: "Lets the application name a file to send in place of its output. On means the header X-Sendfile.",
      syntax: "On|Off|header",
      default: "Off",
      context: "anywhere",
      read: (args) => ({ sendfileField: readField(args, "x-sendfile") }),
    },
    ProxySCGIInternalRedirect: {
      summary: "Lets the application name a URL path to answer with. On means the header Location, with status 200.",
      syntax: "On|Off|header",
      default: "On",
      context: "anywhere",
      read: (args) => ({ redirectField: readField(args, "location") }),
    },
  },
});

export default scgi;

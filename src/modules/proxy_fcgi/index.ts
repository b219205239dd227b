import type { Socket } from "node:net";
import {
  type Arguments,
  append,
  compileCondition,
  compileTemplate,
  defineModule,
  GatewayFault,
  GatewayOutput,
  gatewayInput,
  type Module,
  OK,
  overrideGatewayError,
  type Pieces,
  type Request,
  readGatewayHead,
  relayGatewayResponse,
  sendPieces,
  type Variables,
} from "../../api/index.js";
import { acquireGateway, gatewayHandler, isOverridden, PROXY_SCHEMES, type Route, timeoutOf } from "../proxy/api.js";
import { idleConnections, keepIdle } from "./pool.js";
import { decodeResponse, encodeRequest } from "./records.js";
import { type Override, type Settings, variablesFor } from "./variables.js";

const reuses = ({ backend }: Route): boolean => backend.id !== undefined && backend.options.reuses === true;

function converse(request: Request, route: Route, socket: Socket, variables: Variables, input: Pieces): GatewayOutput {
  let isSent = false;
  let isReleased = false;
  const source = decodeResponse(socket, {
    onError: (text) => request.log("error", "proxy_fcgi", `AH01071: Got error '${text}'`),
    onEnd(isClean) {
      isReleased = isClean && isSent && reuses(route);
      if (isReleased) setImmediate(keepIdle, route.backend, socket);
      else socket.destroy();
    },
  });
  const output = new GatewayOutput(source, timeoutOf(request, route), () => isReleased || socket.destroy());
  request.beginWaiting(() => output.fail(new GatewayFault("garbled", "the client left")));
  sendPieces(encodeRequest(variables, input, reuses(route)), socket, () => output.noteProgress()).then(
    (isWhole) => {
      isSent = isWhole;
    },
    (error) => output.fail(error),
  );
  return output;
}

async function serve(request: Request, route: Route): Promise<number> {
  if (request.exchange.steps) return OK;
  const variables = await variablesFor(request, route, request.settings(fcgi));
  // The body is read only once there is a connection, so that a balancer can still try another member.
  const idle = idleConnections(route.backend, reuses(route));
  let socket = idle.take() ?? (await acquireGateway(request, route, idle));
  const input = await gatewayInput(request, variables, true).catch((error) => {
    socket.destroy();
    throw error;
  });
  const isRepeatable = ["GET", "HEAD"].includes(request.method) && !variables.has("CONTENT_LENGTH");
  for (;;) {
    const { bytesRead } = socket;
    const output = converse(request, route, socket, variables, input);
    try {
      const head = await readGatewayHead(output);
      const answer = isOverridden(head.status ?? 200, route.settings) ? overrideGatewayError : relayGatewayResponse;
      return await answer(request, head, output);
    } catch (error) {
      const wasClosed = socket.readableEnded || socket.errored !== null;
      const wasStale = bytesRead > 0 && wasClosed && socket.bytesRead === bytesRead;
      if (!(wasStale && isRepeatable)) throw error;
    }
    socket = await acquireGateway(request, route, idleConnections(route.backend, false));
  }
}

function readOverride(args: Arguments): Override {
  const { place } = args;
  const condition = compileCondition(args.word(), { place, needsGroups: true });
  const name = args.word();
  if (!name.startsWith("!")) return { condition, name, value: compileTemplate(args.optional() ?? "", { place }) };
  return { condition, name: name.slice(1), value: undefined };
}

const fcgi: Module<Settings> = defineModule<Settings>({
  name: "proxy_fcgi",
  summary: "Passes requests to FastCGI applications, such as PHP-FPM.",
  defaults: { isFpm: true, overrides: [] },
  merge: { overrides: append },
  provides: [PROXY_SCHEMES.provide("fcgi", gatewayHandler(serve))],
  directives: {
    ProxyFCGIBackendType: {
      summary: 'FPM gets a SCRIPT_FILENAME that starts with "proxy:fcgi://", and GENERIC a plain path.',
      syntax: "FPM|GENERIC",
      default: "FPM",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ isFpm: args.choice("FPM", "GENERIC") === "FPM" }),
    },
    ProxyFCGISetEnvIf: {
      summary: "Sets or unsets a variable just before it is sent. The value is a string expression.",
      syntax: "condition [!]name [value]",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ overrides: [readOverride(args)] }),
    },
  },
});

export default fcgi;

import {
  directorySettings,
  type Errand,
  getsBody,
  type Request,
  trustsLength,
  type VariableStencils,
} from "../../api/index.js";
import type { Route } from "./route.js";
import { upstreamOf } from "./upstream.js";

/** The body is sent as it is, and the listener gives its true length. */
const OF_FRAMING = ["CONTENT_LENGTH", "HTTP_TRANSFER_ENCODING"];

/** The errand for an application that takes CGI's variables. Its body must come from `scriptUpload`. */
export function scriptErrand(
  request: Request,
  route: Route,
  protocol: "fcgi" | "scgi" | "uwsgi",
  variables: VariableStencils,
): Errand {
  const { id, options } = route.backend;
  // As in httpd, only on request: an idle connection holds one of PHP-FPM's processes.
  const keepsConnection = protocol === "fcgi" && id !== undefined && options.reuses === true;
  return {
    upstream: upstreamOf(request, route, { tls: undefined, keepsConnection }),
    message: {
      protocol,
      variables: [...variables].filter(([name]) => !OF_FRAMING.includes(name)),
      trustsLength: trustsLength(request),
    },
    method: request.method,
    sendsBody: getsBody(request),
    maxBodyBytes: request.settings(directorySettings).maxBodyBytes,
    prefetches: "always",
    forwardsExpectation: false,
    passesInterim: false,
  };
}

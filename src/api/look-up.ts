import { prepareSubrequest } from "../request/nesting.js";
import { PathText } from "../request/path-text.js";
import { Request } from "../request/request.js";

export { etagParts } from "../config/core/directory.js";

/**
 * Like `request.lookUp`, but asks what the request's own method would meet at an encoded path. With `filename`, the
 * path is not translated, and the rules for both apply.
 */
export function lookUpWithMethod(request: Request, path: string, filename?: string): Promise<Request> {
  const subrequest = new Request(request.exchange, request.server, new PathText(path), () => undefined);
  subrequest.filename = filename;
  return prepareSubrequest(request, subrequest, request.method);
}

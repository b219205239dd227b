import { EMPTY_BODY, type Request } from "../../api/index.js";
import { evaluatePreconditions } from "../../http/conditionals.js";

const PRECONDITIONS = ["If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"];

/** The listener judges by the headers that the client sent, so those that a rule changed are judged here. */
export function settleChangedPreconditions(request: Request): void {
  const { validators, headersIn, inputs } = request;
  if (!validators || request.main || request.status !== 200) return;
  if (!PRECONDITIONS.some((name) => headersIn.isChanged(name))) return;
  const etags = [...validators.etags, ...request.headersOut.getAll("ETag")];
  const asked = { method: request.method, header: (name: string) => headersIn.get(name) };
  request.status = evaluatePreconditions(asked, { ...validators, etags }, () => inputs.nowSecond());
  request.validators = undefined;
  if (request.status !== 200) request.body = EMPTY_BODY;
}

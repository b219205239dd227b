import { directorySettings, forgetBodyLength, hasBody, Refusal, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { splitList } from "../../http/fields.js";
import { type InflateSettings, inflated } from "./inflate.js";

export interface RequestSettings extends InflateSettings {
  /** Undefined for LimitRequestBody's value. */
  readonly maxInflatedBytes: number | undefined;
}

type Bytes = AsyncIterable<Uint8Array>;

async function* limited(request: Request, segments: Bytes, settings: RequestSettings): AsyncGenerator<Uint8Array> {
  const maxBytes = settings.maxInflatedBytes ?? request.settings(directorySettings).maxBodyBytes;
  const refusal = (status: number, cause: string): Refusal => {
    request.log("warn", "deflate", `cannot inflate the request's body: ${cause}`);
    return new Refusal(status);
  };
  let total = 0;
  try {
    for await (const piece of inflated({ kind: "stream", segments }, settings)) {
      if (!(piece instanceof Uint8Array)) continue;
      total += piece.length;
      if (total > maxBytes) throw refusal(413, `it is over ${maxBytes} bytes; see DeflateInflateLimitRequestBody`);
      yield piece;
    }
  } catch (error) {
    throw error instanceof Refusal ? error : refusal(400, String(error));
  }
}

/** Takes gzip off a request's body. */
export function inflateRequest(request: Request, body: Bytes, settings: RequestSettings): Bytes {
  const { headersIn } = request;
  if (!hasBody(request) || headersIn.has("Content-Range")) return body;
  const codings = splitList(lowerCase(headersIn.get("Content-Encoding") ?? "")).filter((name) => name !== "identity");
  if (!/^(x-)?gzip$/.test(codings.pop() ?? "")) return body;
  headersIn.set("Content-Encoding", codings.join(", ") || undefined);
  forgetBodyLength(request);
  request.explain(undefined, "the request's body is inflated");
  return limited(request, body, settings);
}

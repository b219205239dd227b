/** Stands between the phases and a user's module: to keep what it does out of the cache, and to name it when it fails. */
import type { ModuleConfig } from "../config/declarations.js";
import { fromText, joinBytes } from "../http/bytes.js";
import { type Body, FLUSH } from "./body.js";
import { type MaybePromise, Refusal } from "./module.js";
import type { Request } from "./request.js";

/** The status for something thrown in a module's code, which is logged unless it is a Refusal. */
export function statusOfFailure(request: Request, module: string, error: unknown): number {
  if (error instanceof Refusal) return error.status;
  request.inputs.forbidCaching("a module failed");
  request.log("error", module, fromText(error instanceof Error ? (error.stack ?? error.message) : String(error)));
  return 500;
}

/** Runs some of a user's module. A failure is logged under its name, and leaves as a Refusal. */
export async function runUserCode<Result>(
  request: Request,
  module: ModuleConfig,
  run: () => MaybePromise<Result>,
): Promise<Result> {
  if (module.cacheable !== true)
    request.inputs.forbidCaching(`the module ${module.name} does not declare itself cacheable`);
  try {
    return await run();
  } catch (error) {
    throw new Refusal(statusOfFailure(request, module.name, error));
  }
}

/** The same for a stream, whose code runs later. */
export async function* userStream<Item>(
  request: Request,
  module: ModuleConfig,
  open: () => AsyncIterable<Item>,
  isAllowed: (item: Item) => boolean,
): AsyncGenerator<Item> {
  try {
    for await (const item of open()) {
      if (!isAllowed(item)) throw new TypeError(`a stream gave a value of type ${typeof item} where bytes belong`);
      yield item;
    }
  } catch (error) {
    throw new Refusal(statusOfFailure(request, module.name, error));
  }
}

export const isBytes = (item: unknown): boolean => item instanceof Uint8Array;

const isSegment = (item: unknown): boolean => isBytes(item) || item === FLUSH || "file" in Object(item);

/** Checks a body that a user's module made. */
export function userBody(request: Request, module: ModuleConfig, body: Body | undefined): Body {
  if (body?.kind === "file") return body;
  if (body?.kind === "stream")
    return { ...body, segments: userStream(request, module, () => body.segments, isSegment) };
  // A copy, as the module may use its buffer again. It has no key, which could only be that of other content.
  if (body?.kind === "bytes" && isBytes(body.bytes)) return { kind: "bytes", bytes: joinBytes([body.bytes]) };
  throw new TypeError('a body must be { kind: "bytes", bytes } or { kind: "stream", segments }');
}

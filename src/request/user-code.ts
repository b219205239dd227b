/** Stands between the phases and a user's module: to keep what it does out of the cache, and to name it when it fails. */
import type { ModuleConfig } from "../config/declarations.js";
import { fromText } from "../http/bytes.js";
import type { Body } from "./body.js";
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
  items: AsyncIterable<Item>,
): AsyncGenerator<Item> {
  try {
    yield* items;
  } catch (error) {
    throw new Refusal(statusOfFailure(request, module.name, error));
  }
}

export const userBody = (request: Request, module: ModuleConfig, body: Body): Body =>
  body.kind === "stream" ? { ...body, segments: userStream(request, module, body.segments) } : body;

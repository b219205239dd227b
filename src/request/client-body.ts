import { directorySettings } from "../config/core/directory.js";
import { Refusal } from "./module.js";
import type { Request } from "./request.js";

/** A request's body as the listener hands it over: before any input filter, and within LimitRequestBody. */
export async function* readClientBody(request: Request): AsyncGenerator<Uint8Array, void> {
  const { inputs, exchange } = request;
  inputs.forbidCaching("it depends on the request's body");
  const { maxBodyBytes } = request.settings(directorySettings);
  if (Number(inputs.read(":content-length")) > maxBodyBytes) throw new Refusal(413);
  let total = 0;
  for (let piece = await exchange.channel.readBody(); piece; piece = await exchange.channel.readBody()) {
    total += piece.length;
    if (total > maxBodyBytes) throw new Refusal(413);
    yield piece;
  }
}

/** Each reader gets a copy, since a piece may be handed over to another thread. */
export async function* readKeptBody(kept: Uint8Array): AsyncGenerator<Uint8Array, void> {
  if (kept.length > 0) yield new Uint8Array(kept);
}

/** A smart filter chooses, once the response is known, which real filter to run. */
import { type Body, type MaybePromise, type Origin, type OutputFilter, type Request, sizeOf } from "../../api/index.js";
import { adjustHeaders, type Protocol, permits } from "./protocol.js";

export interface Provider {
  readonly name: string;
  readonly origin: Origin;
  readonly filter: OutputFilter;
  readonly protocol: Protocol;
  applies(request: Request): MaybePromise<boolean>;
}

export interface SmartFilter {
  readonly name: string;
  readonly stage: number;
  /** In the order tried: the last declared comes first. */
  readonly providers: readonly Provider[];
  readonly protocol: Protocol;
  readonly isTraced: boolean;
}

async function choose(smart: SmartFilter, request: Request): Promise<Provider | undefined> {
  if (request.status !== 200 && !request.env.has("filter-errordocs")) return undefined;
  if (!permits(smart.protocol, request)) return undefined;
  for (const provider of smart.providers) {
    if ((await provider.applies(request)) && permits(provider.protocol, request)) return provider;
  }
  return undefined;
}

function trace({ name }: SmartFilter, request: Request, body: Body, provider: Provider | undefined): void {
  const content = `${body.kind}, length ${sizeOf(body) ?? "unknown"}`;
  request.log("debug", "filter", `AH01375: ${name}: ${content}, goes to ${provider?.name ?? "no provider"}`);
}

export const harness = (smart: SmartFilter): OutputFilter => ({
  stage: smart.stage,
  choices: smart.providers.map(({ filter }) => filter),
  async apply(request, body) {
    const provider = await choose(smart, request);
    if (smart.isTraced) trace(smart, request, body, provider);
    if (!provider) return body;
    request.explain(provider.origin, `output filter ${provider.name}`);
    adjustHeaders(provider.protocol, request);
    return provider.filter.apply(request, body);
  },
});

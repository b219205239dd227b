import v8 from "node:v8";

/** V8's own values of the flag, by its version. */
const USUAL_BUDGETS = [1_800_000, 13_000_000];

/**
 * V8 would optimise llhttp at the very first request, which takes a quarter of the CPU time of a start and leaves 9 MiB
 * behind. WebAssembly that `compile` makes is optimised after some hundreds of requests.
 */
export function withLateOptimising<Code>(compile: () => Code): Code {
  const usualFlags = v8.cachedDataVersionTag();
  v8.setFlagsFromString("--wasm-tiering-budget=1000000000");
  const code = compile();
  // Left as it is, the flag would void every code cache. Nothing reads a flag, but the tag tells when it is back.
  for (const budget of USUAL_BUDGETS)
    if (v8.cachedDataVersionTag() !== usualFlags) v8.setFlagsFromString(`--wasm-tiering-budget=${budget}`);
  return code;
}

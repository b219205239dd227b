/**
 * esbuild passes a module's exports on by defining a getter for each, and does so anew for every file that imports it.
 * That came to ten thousand getters in each start. Lines keep their numbers.
 */
const CHEAPER: readonly [RegExp, string][] = [
  [/__toESM\((require\("node:[^"]+"\)), 1\)/g, "__pack.withDefault($1)"],
  [/^(var __toCommonJS = \(mod\) => ).*/m, '$1__defProp(mod, "__esModule", { value: true });'],
];

export const withCheapInterop = (code: string): string =>
  CHEAPER.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), code);

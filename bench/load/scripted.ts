/** HTTP/1.1 loads that wrk makes by a script of their own. */
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Load } from "./load.js";
import { wrk } from "./wrk.js";
import { BAD_STATUS } from "./wrk-output.js";

function scripted(plain: Load, script: () => string): Load {
  return {
    ...plain,
    args(origin, seconds, scratch) {
      const file = join(scratch, "script.lua");
      writeFileSync(file, script());
      return [`--script=${file}`, ...plain.args(origin, seconds, scratch)];
    },
  };
}

/** No name is asked for twice, in this run or another, so neither the server nor the kernel can have seen it. */
export function missingNames(folders: number, connections: number): Load {
  const plain = wrk({ path: "/", connections });
  const script = (): string => `
local count = 0
function request()
  count = count + 1
  return "GET /" .. count % ${folders} .. "/${randomBytes(4).toString("hex")}-" .. count .. ".bin HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\n"
end
`;
  return {
    ...scripted(plain, script),
    parse(output, scratch) {
      const result = plain.parse(output, scratch);
      const found = result.requests - (result.errors.find(({ kind }) => kind === BAD_STATUS)?.count ?? 0);
      const errors = result.errors.filter(({ kind }) => kind !== BAD_STATUS);
      return { ...result, errors: found > 0 ? [...errors, { kind: "missing file found", count: found }] : errors };
    },
  };
}

/** About `perSecond` requests. Each pause is random, since clients in step would arrive in batches that are cheap. */
export function paced(path: string, connections: number, perSecond: number): Load {
  const meanPauseMs = Math.round((1000 * connections) / perSecond);
  return scripted(
    wrk({ path, connections }),
    () => `function delay() return math.random(0, ${2 * meanPauseMs - 1}) end\n`,
  );
}

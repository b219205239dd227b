import { randomBytes } from "node:crypto";
import { requestList } from "./load/request-list.js";
import type { Scenario } from "./scenario.js";

export function manyFiles(name: string, count: number, { sizeKib = 1, filesPerFolder = 1000 } = {}): Scenario {
  const pathOf = (index: number): string => `${Math.floor(index / filesPerFolder)}/${index}.bin`;
  return {
    name,
    description: `${count.toLocaleString("en-US")} files of ${sizeKib} KiB, asked for at random`,
    *files() {
      for (let index = 0; index < count; index++) yield { path: pathOf(index), bytes: randomBytes(sizeKib * 1024) };
    },
    checkedFiles: [0, Math.floor(count / 2), count - 1].map(pathOf),
    load: requestList({
      connections: 100,
      requests: () => Array.from({ length: count }, (_, index) => ({ path: `/${pathOf(index)}` })),
    }),
  };
}

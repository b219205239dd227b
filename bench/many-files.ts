import { randomBytes } from "node:crypto";
import { requestList } from "./load/request-list.js";
import type { Scenario } from "./scenario.js";

const FILE_BYTES = 1024;
const FILES_PER_FOLDER = 1000;

const pathOf = (index: number): string => `${Math.floor(index / FILES_PER_FOLDER)}/${index}.bin`;

export function manyFiles(name: string, count: number): Scenario {
  return {
    name,
    description: `${count.toLocaleString("en-US")} files of 1 KiB, asked for at random`,
    *files() {
      for (let index = 0; index < count; index++) yield { path: pathOf(index), bytes: randomBytes(FILE_BYTES) };
    },
    checkedFiles: [0, Math.floor(count / 2), count - 1].map(pathOf),
    load: requestList({
      connections: 100,
      requests: () => Array.from({ length: count }, (_, index) => ({ path: `/${pathOf(index)}` })),
    }),
  };
}

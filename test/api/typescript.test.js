import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { sharedServer } from "../support/server.js";

const hello = (ending) => `import { defineModule, Request } from "${import.meta.resolve("pinion-httpd")}";
import { Word } from "./lib/words.js";
import { shout } from "./lib/shout.ts";
import { twice } from "./lib";
export default defineModule({
  name: "hello",
  handler(request: Request) {
    if (request.path === "/fail") throw new Error("as asked");
    return request.send(shout(twice(Word.Hello)) + "${ending}");
  },
});`;

describe("a module in TypeScript", () => {
  const server = sharedServer({
    files: {
      "hello.ts": hello("!"),
      "lib/words.ts": 'export enum Word { Hello = "héllo" }',
      "lib/shout.ts": "export const shout = (text: string): string => text.toUpperCase();",
      "lib/index.ts": 'export { twice } from "./twice.mjs";',
      "lib/twice.mjs": "export const twice = (text) => text + text;",
      "broken.ts": "export default 1;\nconst a: = 2;",
    },
    config: "LoadModule hello_module hello.ts\nSetHandler hello",
  });
  const command = (...args) => pinion(["-f", server.path("httpd.conf"), ...args]);

  it("runs with its own imports, however they are spelt", async () => {
    assert.equal((await server.get("/")).text, "HÉLLOHÉLLO!");
  });

  it("keeps its line numbers in a stack", async () => {
    assert.equal(await server.status("/fail"), 500);
    await server.logged(/hello\.ts\S*:8:/);
  });

  it("is read again at a restart", async () => {
    server.write("hello.ts", hello("?"));
    assert.equal((await command("-k", "graceful")).status, 0);
    assert.equal((await server.get("/")).text, "HÉLLOHÉLLO?");
  });

  it("has a syntax error named with its place", async () => {
    const { status, stderr } = await command("-t", "-c", "LoadModule broken_module broken.ts");
    assert.equal(status, 1);
    assert.match(stderr, /cannot load .*broken\.ts: SyntaxError.*\(2:\d+\)/);
  });
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

for (const [module, expected] of [
  ["cgid", "ran\n"],
  ["dir", "[an error occurred while processing this directive]"],
]) {
  describe(`with mod_include and mod_${module} loaded`, () => {
    const server = sharedServer({
      files: { "htdocs/a.html": '<!--#exec cmd="echo ran" -->' },
      config: `LoadModule include_module mod_include.so
        LoadModule ${module}_module mod_${module}.so
        Options +Includes
        SetOutputFilter INCLUDES`,
    });

    it(`exec gives ${expected.trim()}`, async () => assert.equal((await server.get("/a.html")).text, expected));
  });
}

import assert from "node:assert/strict";
import fs from "node:fs";
import { it } from "node:test";
import { directivePage } from "../../dist/src/cli/reference.js";
import { allModules } from "../../dist/src/config/load.js";

it("docs/directives.md is what the modules declare", async () => {
  const page = fs.readFileSync(new URL("../../docs/directives.md", import.meta.url), "utf8");
  assert.equal(page, directivePage(await allModules()), "it is out of date; run `npm run docs`");
});

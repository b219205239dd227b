import assert from "node:assert/strict";
import { it } from "node:test";
import { startServer } from "../support/server.js";
import { load } from "./load.js";

const MACROS =
  "<Macro Begin $path>\n<Location $path>\nHeader set Begun yes\n</Macro>\n<Macro End>\n</Location>\n</Macro>";

it("a section that a macro opens holds the lines up to its end, in a macro or not", async (t) => {
  const server = await startServer(t, {
    files: { "htdocs/a": "", "htdocs/b": "", "htdocs/c": "" },
    config: `${MACROS}
      Use Begin /a
      Header set Inside a
      Use End
      <VirtualHost *>
        Use Begin /b
        Header set Inside b
        </Location>
      </VirtualHost>`,
  });
  const seen = async (target) => {
    const { begun, inside } = (await server.get(target)).headers;
    return `${begun} ${inside}`;
  };
  assert.deepEqual([await seen("/a"), await seen("/b"), await seen("/c")], ["yes a", "yes b", "undefined undefined"]);
});

it("a macro's section must still be closed, and only once", async (t) => {
  assert.match((await load(t, `${MACROS}\nUse Begin /a`)).errors.join(), /:8: Use Begin: .*<Location> is never closed/);
  assert.match((await load(t, `${MACROS}\nUse End`)).errors.join(), /<\/Location> closes no section/);
});

it("MacroIgnoreBadNesting and MacroIgnoreEmptyArgs each stop a warning", async (t) => {
  const text = `${MACROS}\nUse Begin ""\nUse End`;
  assert.match((await load(t, text)).warnings.join(), /"Begin" does not close.*"End" does not close.*empty \$path/);
  assert.deepEqual((await load(t, `MacroIgnoreBadNesting\nMacroIgnoreEmptyArgs\n${text}`)).warnings, []);
});

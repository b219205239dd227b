import assert from "node:assert/strict";
import { it } from "node:test";
import { startServer } from "../support/server.js";

it("runs a filter once for each section that names it by type, however many lines do", async (t) => {
  const server = await startServer(t, {
    files: { "htdocs/a.html": "hi", "htdocs/a.css": "hi", "htdocs/again/a.html": "hi" },
    config: `AddOutputFilterByType SUBSTITUTE text/html
      AddOutputFilterByType SUBSTITUTE text/css
      <Location />
        Substitute s/hi/hi!/
      </Location>
      <Location /again>
        AddOutputFilterByType SUBSTITUTE text/html
      </Location>`,
  });
  const texts = await Promise.all(
    ["/a.html", "/a.css", "/again/a.html"].map(async (path) => (await server.get(path)).text),
  );
  assert.deepEqual(texts, ["hi!", "hi!", "hi!!"]);
});

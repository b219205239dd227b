import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

describe("server-info", () => {
  const server = sharedServer({
    config: `AddModuleInfo mod_env.c "<b>remark</b>"
      <Location /info>
        SetHandler server-info
        SetEnv A <script>
      </Location>`,
  });
  const page = async (query) => (await server.get(`/info${query}`)).text;

  it("shows the configuration as text", async () => {
    assert.match(await page("?config"), /&lt;Location \/info&gt;.*\n.*\n {2}SetEnv A &lt;script&gt;/);
    assert.doesNotMatch(await page(""), /<script>/);
  });

  it("shows one module's lines and remarks", async () => {
    const text = await page("?mod_env.c");
    assert.match(text, /SetEnv A.*<b>remark<\/b>/s);
    assert.doesNotMatch(text, /SetHandler/);
  });

  for (const [query, content] of [
    ["list", /mod_info\.c/],
    ["server", /Server Root/],
    ["hooks", /translate: .*mod_alias\.c/],
    ["providers", /Require type <code>ip</],
    ["absent", /No such module/],
  ]) {
    it(`answers ?${query}`, async () => assert.match(await page(`?${query}`), content));
  }
});

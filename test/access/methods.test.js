import assert from "node:assert/strict";
import { it } from "node:test";
import { startServer } from "../support/server.js";

it("lets AllowMethods and Require method name a registered method", async (t) => {
  const server = await startServer(t, {
    config: `RegisterHttpMethod PURGE BAN
      <Location /cache>
        AllowMethods PURGE BAN
        Require method PURGE
        RewriteEngine On
        RewriteRule ^ - [R=204]
      </Location>`,
  });
  const status = async (method) => (await server.request("/cache", { method })).status;
  assert.deepEqual([await status("PURGE"), await status("BAN"), await status("GET")], [204, 403, 405]);
});

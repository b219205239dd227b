import assert from "node:assert/strict";
import { lookupService } from "node:dns/promises";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

describe("the server's own name", () => {
  const server = sharedServer({
    files: { "htdocs/a.txt": "", "htdocs/dns/sub/a.txt": "" },
    config: `ServerName configured.test
      Header set Name expr=%{SERVER_NAME}
      <Location /dns>
        UseCanonicalName DNS
      </Location>`,
  });

  it("keeps the brackets of an IPv6 address in SERVER_NAME", async () => {
    assert.equal((await server.get("/a.txt", { Host: "[2001:db8::7]:8080" })).headers.name, "[2001:db8::7]");
  });

  it("is that of the connection's address with UseCanonicalName DNS, and the port is the request's", async () => {
    const { hostname } = await lookupService("127.0.0.1", 0);
    const { location } = (await server.get("/dns/sub", { Host: "asked.test:81" })).headers;
    assert.equal(location, `http://${hostname.toLowerCase()}:81/dns/sub/`);
  });
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { cached, runOf, withProbe } from "../support/probe.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";

const files = { "htdocs/a.txt": "a", "htdocs/id.txt": "id" };
const loading = (...names) => names.map((name) => `LoadModule ${name}_module modules/mod_${name}.so\n`).join("");

describe("CookieTracking and UNIQUE_ID", () => {
  const server = sharedServer(
    withProbe({
      files,
      config: `${loading("usertrack", "unique_id", "headers", "authz_core")}CookieTracking On
        CookieExpires "2 weeks"
        CookieDomain .t.test
        CookieSecure On
        CookieHTTPOnly On
        CookieSameSite lax
        <Files id.txt>
          Header set X-Id "%{UNIQUE_ID}e %{UNIQUE_ID}e"
        </Files>`,
    }),
  );

  it("gives each new client a cookie of its own", async () => {
    const cookie = async () => (await server.get("/a.txt", { Cookie: "NotApache=1" })).headers["set-cookie"][0];
    assert.match(
      await cookie(),
      /^Apache=[\da-f]+\.[\da-f]+; path=\/; expires=\w{3}, \d\d-\w{3}-\d\d [\d:]{8} GMT; domain=\.t\.test; SameSite=Lax; Secure; HttpOnly$/,
    );
    assert.notEqual(await cookie(), await cookie());
  });

  it("answers returning clients from one cached plan", async () => {
    const { headers } = await cached(server, "/a.txt", { Cookie: "Apache=1" });
    assert.equal(headers["set-cookie"], undefined);
    const runFor = (id) => runOf(server, "/a.txt", { Cookie: `a=b; Apache=${id}` });
    await until(async () => (await runFor(2)) === (await runFor(3)), "two clients to share a plan");
  });

  it("keeps an id within a request and never repeats it", async () => {
    const id = async () => (await server.get("/id.txt", { Cookie: "Apache=1" })).headers["x-id"];
    assert.match(await id(), /^([\w-]{27}) \1$/);
    assert.notEqual(await id(), await id());
  });
});

describe("the cookie's note", () => {
  const server = sharedServer({ files, config: 'CookieTracking On\nCustomLog logs/access.log "id=%{cookie}n"' });

  it("logs each returning client's own value", async () => {
    for (const id of ["one", "two"]) await server.get("/a.txt", { Cookie: `Apache=${id}` });
    assert.match(await server.logged(/id=two/, "logs/access.log"), /id=one/);
  });
});

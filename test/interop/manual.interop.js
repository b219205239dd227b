import assert from "node:assert/strict";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { it } from "node:test";
import { onEachTransport, sharedServer } from "../support/server.js";

const MANUAL = "/usr/share/doc/apache2-doc/manual";

assert.ok(fs.existsSync(MANUAL), "this test needs Debian's apache2-doc");
const names = fs
  .readdirSync(MANUAL, { recursive: true })
  .filter((name) => fs.statSync(path.join(MANUAL, name)).isFile());

onEachTransport("httpd's manual", (options) => {
  const server = sharedServer({ ...options, config: `DocumentRoot ${MANUAL}` });

  it("comes back byte for byte, freshly planned and from the cache", async (t) => {
    assert.ok(names.length > 200, `only ${names.length} files were found`);
    const agent = new http.Agent({ keepAlive: true });
    t.after(() => agent.destroy());
    for (const name of names) {
      const content = fs.readFileSync(path.join(MANUAL, name));
      for (const round of ["first", "second"]) {
        const { status, body } = await server.request(encodeURI(`/${name}`), { agent });
        assert.equal(status, 200, name);
        assert.ok(body.equals(content), `${name} differs the ${round} time`);
      }
    }
  });
});

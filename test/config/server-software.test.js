import assert from "node:assert/strict";
import { it } from "node:test";
import { startServer } from "../support/server.js";

const files = { "htdocs/name.cgi": '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n%s" "$SERVER_SOFTWARE"\n' };
const CGI = 'Options +ExecCGI\nAddHandler cgi-script .cgi\nHeader set X-Software "expr=%{SERVER_SOFTWARE}"';

for (const [tokens, header, apache] of [
  ["Full", /^Pinion\/\d+\.\d+\.\d+ \(\w+\)$/, /^Apache\/2\.4\.\d+$/],
  ["Minor", /^Pinion\/\d+\.\d+$/, /^Apache\/2\.4$/],
  ["Prod", /^Pinion$/, /^Apache$/],
]) {
  it(`SERVER_SOFTWARE names Pinion and Apache as far as ServerTokens ${tokens} allows`, async (t) => {
    const server = await startServer(t, { files, config: `ServerTokens ${tokens}\n${CGI}` });
    const { headers, text } = await server.get("/name.cgi");
    const [, own, compatible] = /^(.*) \(compatible with (.*)\)$/.exec(text);
    assert.match(headers.server, header);
    assert.equal(own, headers.server);
    assert.match(compatible, apache);
    assert.equal(headers["x-software"], text);
  });
}

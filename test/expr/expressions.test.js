import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

const CONDITIONS = Object.entries({
  "true || false && false": true,
  "! true || false": false,
  "10 -gt 9 && 10 < 9": true,
  "'a' . 'b' in {'x', 'ab'}": true,
  "req('X-A') =~ /A(b)/i && $1 == 'b'": true,
  "'a/b' -fnmatch 'a*'": false,
  "-R '127.0.0.0/8' && -f %{REQUEST_FILENAME}": true,
  "-T 'Off'": false,
  "unbase64(base64(toupper('a'))) == 'A'": true,
  "'%{REQUEST_METHOD} %{tolower:X}' == 'GET x'": true,
});
const FAULTS = ["true &&", "%{NOPE} == ''", "nope('a') == ''", "'a' =~ /(/", "-R 'x'", "file('a') == ''"];

describe("expressions", () => {
  const server = sharedServer({
    files: {
      "htdocs/a.txt": "a",
      ...Object.fromEntries(FAULTS.map((fault, at) => [`htdocs/${at}/.htaccess`, `<If "${fault}">\n</If>`])),
    },
    config: `DocumentRoot \${ROOT}/htdocs
<Directory \${ROOT}/htdocs>
AllowOverride All
</Directory>
${CONDITIONS.map(([source], at) => `Header set X-${at} 1 "expr=${source}"`).join("\n")}
Header set X-Text expr=%{req:X-B}
<If "%{QUERY_STRING} =~ /^a/">
<If "%{QUERY_STRING} == 'ab'">
Header set X-Branch inner
</If>
Header set X-Branch outer
</If>
<Else>
Header set X-Branch else
</Else>`,
  });

  for (const [at, [source, holds]] of CONDITIONS.entries()) {
    it(`finds ${source} ${holds}`, async () =>
      assert.equal(`x-${at}` in (await server.get("/a.txt", { "X-A": "abc" })).headers, holds));
  }

  for (const [at, fault] of FAULTS.entries())
    it(`refuses ${fault} in .htaccess`, async () => assert.equal(await server.status(`/${at}/a`), 500));

  it("varies on the headers that conditions read, and not on those in strings", async () => {
    const { headers } = await server.get("/a.txt", { "X-B": "b" });
    assert.deepEqual([headers.vary, headers["x-text"]], ["X-A", "b"]);
  });

  it("takes one branch, and lets a nested one override it", async () => {
    for (const [query, branch] of Object.entries({ a: "outer", ab: "inner", b: "else" }))
      assert.equal((await server.get(`/a.txt?${query}`)).headers["x-branch"], branch);
  });
});

import assert from "node:assert/strict";
import { lookupService } from "node:dns/promises";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

/** Latin-1, with a colon, and longer than bcrypt's key. */
const PASSWORD = `s\xe9:cret${"x".repeat(70)}`;
const HASHED = [
  "bcrypt:$2y$05$f7CecTO1.gaNGZgxENJ9oeDtSbxkjTyy2mNahkZclNrDREFMxfEJO",
  "apr1:$apr1$hcGwBGBP$S8eSaGJGIgu3WV3AN5smi.",
  "sha1:{SHA}4zBerq4+rwKDYp0diGuCQ7hs1eE=",
  "des:LSmLOPSrbJsac",
  "sha256:$5$IC5GKk3aO9xKwrDD$OyaUgJrUYGiqOVK4Nz.boQymTCBnbhyVjzizaKv6B09",
  "sha512:$6$shhnphutPqsQknjy$nk/RxO6ogjkL3nyrvq0dqikvgZeiCEJUwfVHnfeRWDdacvHXoVxGiNrOoNIwAVt66pCNhYRUwUP5GqCPcNHHa/",
  "rounds:$6$rounds=1200$VUdAftkUzAFmta8I$EzgazKQJvr5xrrd9BmdAbF0oiEl4Qp3.ES3e31q8b9.sZVKZmM.7Lydr3kPxBsCxN7x8cpo9R.PYZvPhgwk4z/",
  "md5:$1$avXJa0dQ$idlM9m0xtnYywreYqBjYL1",
];
const ANN = "ann:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=";
const LOGIN = "AuthType Basic\nAuthName site\nAuthUserFile users\nAuthGroupFile groups";

const as = (user, password = "secret") => ({ Authorization: `Basic ${btoa(`${user}:${password}`)}` });
const at = (path, ...lines) => [`<Location ${path}>`, ...lines, "</Location>"].join("\n");

describe("access rules", () => {
  const server = sharedServer({
    files: { "htdocs/x": "inside", users: [...HASHED, ANN, "plain:secret"].join("\n"), groups: "staff: ann" },
    config: [
      "AliasMatch ^/ ${ROOT}/htdocs/x",
      at("/name", "HostnameLookups Double", 'Header set X-Name "expr=%{REMOTE_HOST}"'),
      at("/user", LOGIN, "Require valid-user"),
      at("/group", LOGIN, "Require group staff", "AuthzSendForbiddenOnFailure On"),
      at("/edited", LOGIN, "AuthUserFile edited", "Require valid-user"),
      at("/lenient", LOGIN, "AuthBasicAuthoritative Off", "Require valid-user"),
      at("/not", "<RequireAll>", "Require all granted", "Require not ip 127.0.0.2", "</RequireAll>"),
      at("/old", LOGIN, "Require valid-user", "Order Allow,Deny", "Allow from 127.0.0.1", "Satisfy Any"),
    ].join("\n"),
  });

  for (const [user] of HASHED.map((line) => line.split(":"))) {
    it(`accepts only the right password for a ${user} hash`, async () => {
      assert.equal(await server.status("/user", as(user, PASSWORD)), 200);
      assert.equal(await server.status("/user", as(user, `x${PASSWORD}`)), 401);
    });
  }

  it("refuses a password that is stored as plain text", async () => {
    const { status, headers } = await server.get("/user", as("plain"));
    assert.deepEqual([status, headers["www-authenticate"]], [401, 'Basic realm="site"']);
  });

  it("looks up the client's name", async () => {
    const { hostname } = await lookupService("127.0.0.1", 0);
    assert.equal((await server.get("/name")).headers["x-name"], hostname.toLowerCase());
  });

  it("admits only a group's members", async () => {
    assert.equal(await server.status("/group", as("ann")), 200);
    assert.equal(await server.status("/group", as("sha1", PASSWORD)), 403);
  });

  it("does not admit a user whom no provider knows", async () => {
    assert.equal(await server.status("/lenient", as("eve")), 500);
  });

  it("reads a password file from Windows, and drops a removed user at once", async () => {
    for (const encoding of ["utf8", "utf16le"]) {
      server.write("edited", Buffer.from(`\ufeff${ANN}\r\n`, encoding));
      assert.equal(await server.status("/edited", as("ann")), 200);
      server.write("edited", "");
      assert.equal(await server.status("/edited", as("ann")), 401);
    }
  });

  it("does not give one client's answer to another", async () => {
    for (const [path, refusal] of Object.entries({ "/not": 403, "/old": 401 })) {
      for (const localAddress of ["127.0.0.1", "127.0.0.2", "127.0.0.1", "127.0.0.2"]) {
        const { status } = await server.request(path, { localAddress });
        assert.equal(status, localAddress === "127.0.0.1" ? 200 : refusal);
      }
    }
  });
});

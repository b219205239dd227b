import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { onEachTransport, sharedServer } from "../support/server.js";
import { hold, seenBy, withFcgid } from "./fcgid-support.js";

const APP = "${ROOT}/htdocs/app.fcgi";
const as = (password) => ({ Authorization: `Basic ${btoa(`ann:${password}`)}` });

onEachTransport("mod_fcgid's requests", (options) => {
  const server = sharedServer({
    ...options,
    ...withFcgid(
      `FCGIWrapper "${APP} one 'two three'" .made virtual
      DefaultInitEnv GREETING hello
      FcgidPassHeader Authorization
      FcgidMaxRequestLen 20
      <Location /inert>
        Options -ExecCGI
      </Location>
      <Location /checked>
        FcgidAccessChecker ${APP}
      </Location>
      <Location /checked/loosely>
        FcgidAccessCheckerAuthoritative Off
      </Location>
      <Location /private>
        AuthType Basic
        AuthName Private
        Require valid-user
        FcgidAuthenticator ${APP}
        FcgidAuthorizer ${APP}
      </Location>`,
      {
        "htdocs/a.txt": "static",
        "htdocs/checked/a.txt": "static",
        "htdocs/bare.fcgi": "secret source",
        "htdocs/inert/": "",
        "htdocs/checked/loosely/": "",
        "htdocs/private/": "",
      },
    ),
  });

  it("runs the requested file, and keeps it for the next request", async () => {
    const { pid, directory, env, variables } = await seenBy(server, "/app.fcgi/more?a=1", { headers: as("x") });
    assert.deepEqual([directory, env.GREETING, env.HOME], [server.path("htdocs"), "hello", undefined]);
    const { SCRIPT_NAME, PATH_INFO, QUERY_STRING, CONTENT_LENGTH, HTTP_AUTHORIZATION, Authorization } = variables;
    assert.deepEqual([SCRIPT_NAME, PATH_INFO, QUERY_STRING, CONTENT_LENGTH], ["/app.fcgi", "/more", "a=1", "0"]);
    assert.deepEqual([HTTP_AUTHORIZATION, Authorization], [as("x").Authorization, as("x").Authorization]);
    assert.equal((await seenBy(server, "/app.fcgi")).pid, pid);
  });

  it("runs a wrapper with its arguments, for a missing file only if it is virtual", async () => {
    const { args, variables } = await seenBy(server, "/a.page");
    assert.deepEqual([args, variables.SCRIPT_FILENAME], [["one", "two three"], server.path("htdocs/a.page")]);
    assert.deepEqual([await server.status("/none.page"), await server.status("/none.made")], [404, 200]);
  });

  it("needs Options ExecCGI, and a file that can be run", async () => {
    assert.deepEqual([await server.status("/inert/a.made"), await server.status("/bare.fcgi")], [403, 500]);
    await server.logged(/bare\.fcgi failed for \/bare\.fcgi: cannot run it: permission denied/);
  });

  it("gives a body its length, up to FcgidMaxRequestLen", async () => {
    for (const headers of [{}, { "Transfer-Encoding": "chunked" }]) {
      const { body, variables } = await seenBy(server, "/app.fcgi", { method: "POST", headers, body: "hello" });
      assert.deepEqual([body, variables.CONTENT_LENGTH], ["hello", "5"]);
      assert.equal((await server.request("/app.fcgi", { method: "POST", headers, body: "x".repeat(21) })).status, 500);
    }
  });

  it("follows a local Location, and passes on another", async () => {
    for (const _round of [1, 2]) {
      assert.equal((await server.get("/app.fcgi?head=Location:/a.txt")).text, "static");
      const { status, headers } = await server.get("/app.fcgi?head=Location:http://a.test/");
      assert.deepEqual([status, headers.location], [302, "http://a.test/"]);
    }
  });

  it("unfolds a field, and refuses a malformed head", async () => {
    assert.equal((await server.get("/app.fcgi?head=X-A:1,%0A%202")).headers["x-a"], "1, 2");
    assert.equal(await server.status("/app.fcgi?head=nonsense"), 500);
  });

  it("logs what the program complains of", async () => {
    await server.get("/app.fcgi?complain");
    await server.logged(/\[fcgid:error\].* a complaint$/m);
  });

  it("starts another process while one is busy", async () => {
    const { pid, response, release } = await hold(server, "busy");
    assert.notEqual((await seenBy(server, "/app.fcgi")).pid, pid);
    release();
    assert.equal((await response).status, 200);
  });

  it("asks an access checker about every request", async () => {
    for (const _round of [1, 2]) {
      const { text, headers } = await server.get("/checked/a.txt");
      assert.deepEqual([text, headers["variable-access_checker"]], ["static", undefined]);
      const refused = await server.get("/checked/a.txt?ACCESS_CHECKER");
      assert.deepEqual([refused.status, refused.headers["x-why"]], [401, "no"]);
    }
    const { variables, body } = await seenBy(server, "/checked/a.made", { method: "POST", body: "whole" });
    assert.deepEqual([variables.ACCESS_CHECKER, body], ["agreed", "whole"]);
    assert.equal(await server.status("/checked/loosely/a.made?ACCESS_CHECKER"), 200);
  });

  it("asks an authenticator and an authorizer", async () => {
    assert.equal((await server.get("/private/a.made")).headers["www-authenticate"], 'Basic realm="Private"');
    assert.equal(await server.status("/private/a.made", as("guess")), 401);
    assert.equal(await server.status("/private/a.made?AUTHORIZER", as("secret")), 401);
    const { variables } = await seenBy(server, "/private/a.made", { headers: as("secret") });
    assert.deepEqual(
      [variables.REMOTE_USER, variables.AUTHORIZER, variables.REMOTE_PASSWD],
      ["ann", "agreed", undefined],
    );
  });
});

describe("an access checker outside every section", () => {
  const server = sharedServer(withFcgid(`FcgidAccessChecker ${APP}`, { "htdocs/a.txt": "static" }));

  it("is asked about any request", async () => {
    assert.deepEqual([await server.status("/a.txt"), await server.status("/a.txt?ACCESS_CHECKER")], [200, 401]);
  });
});

import assert from "node:assert/strict";
import fs from "node:fs";
import net from "node:net";
import { it } from "node:test";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";

const script = (text) => `#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\n${text}\n`;

function isRunning(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

onEachTransport("CGI", (options) => {
  const server = sharedServer({
    ...options,
    files: {
      "cgi/env": script('env; echo "args=$*"; echo "cpu=$(ulimit -t)"'),
      "cgi/echo": script("cat"),
      "cgi/dies": script("head -c 200000 /dev/zero; kill -9 $$"),
      "cgi/waits": script('sleep 60 & echo "pid=$!;"; wait'),
      "cgi/finishes": script('echo "begun;"; for n in 1 2 3; do sleep 0.1; echo more; done; echo has finished >&2'),
      "cgi/patient": `#!/bin/sh\nbody=$(cat); printf '\\n%s' "$body"`,
      "cgi/silent": '#!/bin/sh\nsleep 60 & echo "pid=$!;" >&2; wait\n',
      "cgi/inside": "#!/bin/sh\nprintf 'Location: /a.txt\\n\\n'",
      "cgi/nph-raw": "#!/bin/sh\nprintf 'HTTP/1.0 201 Made\\r\\nX-A: b\\r\\n\\r\\nraw'",
      "cgi/terse": "#!/bin/sh\nprintf 'Status: 410Gone\\n\\nown'",
      "cgi/bare": "printf 'Content-Type: text/plain\\n\\n'",
      "htdocs/a.txt": "static",
      "htdocs/a.loud": "",
      "htdocs/a.cgi": script(""),
    },
    config: `ScriptAlias /cgi/ \${ROOT}/cgi/
      AddHandler cgi-script .cgi
      AddHandler loud .loud
      Action loud /cgi/env
      RLimitCPU 17
      <LocationMatch /cgi/(waits|patient)>
        CGIScriptTimeout 600ms
      </LocationMatch>
      <Location /cgi/silent>
        CGIScriptTimeout 1
      </Location>
      <Location /cgi/env/auth>
        CGIPassAuth On
      </Location>
      <Location /cgi/echo/small>
        LimitRequestBody 2
      </Location>`,
  });

  it("passes the request as variables and arguments, under its limits", async () => {
    const { text } = await server.get("/cgi/env/a%20b?x+$(id)", { "X-Note": "$(id)" });
    const lines = ["SCRIPT_NAME=/cgi/env", "PATH_INFO=/a b", "HTTP_X_NOTE=$(id)", "args=x \\$\\(id\\)", "cpu=17"];
    for (const line of lines) assert.ok(text.split("\n").includes(line), line);
  });

  it("withholds Proxy, look-alike names and credentials", async () => {
    const headers = { Proxy: "x", X_User: "x", Authorization: "Bearer x" };
    assert.doesNotMatch((await server.get("/cgi/env", headers)).text, /HTTP_(PROXY|X_USER|AUTHORIZATION)/);
    assert.match((await server.get("/cgi/env/auth", headers)).text, /^HTTP_AUTHORIZATION=Bearer x$/m);
  });

  it("keeps bytes that are not UTF-8", async () => {
    assert.match((await server.get("/cgi/env/%ff")).body.toString("latin1"), /^PATH_INFO=\/\xff$/m);
  });

  it("streams a body both ways, within LimitRequestBody", async () => {
    const body = "0123456789".repeat(100_000);
    assert.ok((await server.request("/cgi/echo", { method: "POST", body })).text === body);
    assert.equal((await server.request("/cgi/echo/small", { method: "POST", body: "abc" })).status, 413);
  });

  it("breaks the response of a script that is killed", async () => {
    await assert.rejects(server.get("/cgi/dies"));
  });

  async function leaveAfterFirstOutput(script) {
    const socket = net.connect(server.port, "127.0.0.1");
    socket.write(`GET /cgi/${script} HTTP/1.1\r\nHost: a\r\n\r\n`);
    let text = "";
    socket.on("data", (piece) => (text += piece));
    await until(() => text.includes(";"), "the script's first output");
    socket.resetAndDestroy();
    return text;
  }

  it("lets a script finish when its client leaves", async () => {
    await leaveAfterFirstOutput("finishes");
    await server.logged(/has finished/);
  });

  it("does not count a client's pause in its body against the script", async () => {
    const socket = net.connect(server.port, "127.0.0.1");
    socket.write("POST /cgi/patient HTTP/1.0\r\nContent-Length: 2\r\n\r\na");
    // This lasts for longer than the first script's time-out.
    assert.equal(await server.status("/cgi/silent"), 504);
    socket.write("b");
    assert.match(Buffer.concat(await socket.toArray()).toString(), /^HTTP\/1.1 200.*\r\nab$/s);
  });

  it("sends output at once, and ends the process group at its time-out when the client has left", async () => {
    const text = await leaveAfterFirstOutput("waits");
    const [, pid] = /pid=(\d+)/.exec(text);
    await until(() => !isRunning(pid), "the script's child to end");
  });

  it("ends a silent script with 504, and logs its standard error", async () => {
    assert.equal(await server.status("/cgi/silent"), 504);
    const [, pid] = /pid=(\d+)/.exec(await server.logged(/pid=\d+;/));
    await until(() => !isRunning(pid), "the script's child to end");
  });

  it("follows a local Location, an Action and an nph- status line", async () => {
    assert.equal((await server.request("/cgi/inside", { method: "POST", body: "x" })).text, "static");
    assert.match((await server.get("/a.loud")).text, /^PATH_TRANSLATED=.*\/htdocs\/a\.loud$/m);
    const { status, text } = await server.get("/cgi/nph-raw");
    assert.deepEqual([status, text], [201, "raw"]);
  });

  it("takes a Status whose reason follows the number without a space", async () => {
    const { status, text } = await server.get("/cgi/terse");
    assert.deepEqual([status, text], [410, "own"]);
  });

  it("runs nothing without ExecCGI, or through a shell", async () => {
    assert.equal(await server.status("/a.cgi"), 403);
    fs.chmodSync(server.path("cgi/bare"), 0o755);
    assert.equal(await server.status("/cgi/bare"), 500);
  });
});

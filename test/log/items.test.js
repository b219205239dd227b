import assert from "node:assert/strict";
import { once } from "node:events";
import { describe, it } from "node:test";
import { startBackend } from "../support/backends.js";
import { sharedServer, startServer } from "../support/server.js";

async function withTrailer(request, response) {
  await request.toArray();
  response.write("content");
  response.addTrailers({ "X-Sum": "out" });
  response.end();
}

const backend = await startBackend({ "sum?one": withTrailer, "sum?two": withTrailer });

describe("trailers in an access log", () => {
  const server = sharedServer({
    protocol: "h2c",
    config: `ProxyPass /sum ${backend.url}/sum
      CustomLog logs/access.log "%q %{x-sum}^ti %{X-SUM}^to %{X-Sum}i"
      <VirtualHost *>
      </VirtualHost>
      <VirtualHost *>
        ServerName merging.test
        MergeTrailers On
      </VirtualHost>`,
  });

  const lineOf = async (query) =>
    new RegExp(`^\\?${query} (.*)\n`, "m").exec(
      await server.logged(new RegExp(`\\?${query} .*\n`), "logs/access.log"),
    )[1];

  it("over HTTP/1.1, escaped, and not as headers", async () => {
    const connection = await server.connect();
    connection.send("POST /sum?one HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n");
    connection.send('1\r\na\r\n0\r\nX-Sum: "in"\r\nX-Sum: more\r\n\r\n');
    assert.equal(await lineOf("one"), '\\"in\\", more out -');
  });

  it("as headers too with MergeTrailers", async () => {
    const connection = await server.connect();
    connection.send("POST /absent?merged HTTP/1.1\r\nHost: merging.test\r\nConnection: close\r\n");
    connection.send("Transfer-Encoding: chunked\r\n\r\n0\r\nX-Sum: in\r\n\r\n");
    assert.equal(await lineOf("merged"), "in - in");
  });

  it("over HTTP/2", async () => {
    const session = await server.session();
    const stream = session.request({ ":method": "POST", ":path": "/sum?two" }, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers({ "x-sum": "in" }));
    await once(stream.end("a").resume(), "close");
    session.close();
    assert.equal(await lineOf("two"), "in out -");
  });

  it("are dashes where there are none", async () => {
    await server.get("/absent?none");
    assert.equal(await lineOf("none"), "- - -");
  });
});

it("the arguments of %p, %P, %T and %L are httpd's", async (t) => {
  const server = await startServer(t, {
    config: `LogLevel info
      ErrorLogFormat "%E:%M <%{c}L>"
      CustomLog logs/access.log "%{LOCAL}p %{odd}p %{odd}T %{pid}P %{hextid}P %{c}L"`,
  });
  await server.get("/absent");
  const [port, oddPort, oddTime, pid, hexPid, id] = (await server.logged(/\n/, "logs/access.log")).trim().split(" ");
  assert.deepEqual(
    [Number(port), oddPort, oddTime, Number.parseInt(hexPid, 16)],
    [server.port, "odd", "odd", Number(pid)],
  );
  await server.logged(new RegExp(`^AH00128.*absent <${id}>$`, "m"));
});

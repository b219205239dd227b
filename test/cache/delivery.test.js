import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { it } from "node:test";
import { cached, descriptorsOf, probe, withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { bodyIn, CLOSE, get, stalledDownload } from "../support/wire.js";

const GIB = 2 ** 30;
const config = `KeepAliveTimeout 600
<Location /mmap>
EnableSendfile Off
EnableMMAP On
</Location>
<Location /read>
EnableSendfile Off
EnableMMAP Off
</Location>
<Directory \${ROOT}/htdocs/long>
AllowOverride FileInfo
</Directory>
MMapFile \${ROOT}/htdocs/mapped
CacheFile \${ROOT}/htdocs/kept`;
const content = randomBytes(3 << 20);

onEachTransport("sending files", (options) => {
  const files = { "htdocs/mapped": content, "htdocs/kept": content };
  const server = sharedServer(withProbe({ ...options, config, files }));

  function writeSparse(target, size) {
    server.write(`htdocs${target}`, "");
    fs.truncateSync(server.path(`htdocs${target}`), size);
  }

  for (const way of ["sendfile", "mmap", "read"]) {
    it(`gives every byte (${way})`, async () => {
      server.write(`htdocs/${way}/whole`, content);
      assert.ok((await cached(server, `/${way}/whole`)).body.equals(content));
    });

    it(`ends only the response whose file is truncated (${way})`, async () => {
      const target = `/${way}/shrinking`;
      const { pid } = await probe(server, "state");
      writeSparse(target, GIB);
      const connection = await stalledDownload(server, target);
      fs.truncateSync(server.path(`htdocs${target}`), 100);
      connection.socket.resume();
      const text = await connection.closed;
      assert.match(text.slice(0, 500), new RegExp(`Content-Length: ${GIB}\r\n`));
      assert.ok(bodyIn(text).length < GIB);
      assert.equal((await server.get(target)).body.length, 100);
      assert.equal((await probe(server, "state")).pid, pid);
    });

    it(`reaches beyond 4 GiB (${way})`, async () => {
      const target = `/${way}/huge`;
      writeSparse(target, 5 * GIB);
      fs.appendFileSync(server.path(`htdocs${target}`), "the end");
      const { headers } = await server.request(target, { method: "HEAD" });
      assert.equal(headers["content-length"], String(5 * GIB + 7));
      const part = await server.get(target, { Range: `bytes=${5 * GIB - 1}-` });
      assert.equal(part.text, "\0the end");
      assert.equal(part.headers["content-range"], `bytes ${5 * GIB - 1}-${5 * GIB + 6}/${5 * GIB + 7}`);
      assert.match((await server.get(target, { Range: "bytes=0-0,-3" })).text, /\r\n\r\n\0\r\n--.*\r\n\r\nend\r\n--/s);
    });

    it(`releases descriptors and mappings after aborted downloads (${way})`, async () => {
      const target = `/${way}/abandoned`;
      const { pid } = await probe(server, "state");
      const before = new Set(descriptorsOf(pid));
      writeSparse(target, GIB);
      const connections = await Promise.all(Array.from({ length: 8 }, () => stalledDownload(server, target)));
      assert.ok(descriptorsOf(pid).some((name) => name.endsWith(target)));
      for (const { socket } of connections) socket.destroy();
      server.remove(`htdocs${target}`);
      assert.equal(await server.status(target), 404);
      await until(() => descriptorsOf(pid).every((name) => before.has(name)));
      assert.ok(!fs.readFileSync(`/proc/${pid}/maps`, "utf8").includes(target));
    });
  }

  it("gives every byte to clients at once, at sizes on both sides of each buffer's", async () => {
    const sizes = [0, 1, ...[4096, 32_768, 65_536].flatMap((size) => [size - 1, size, size + 1]), 200_000];
    const versions = sizes.map((size) => randomBytes(size));
    for (const version of versions) server.write(`htdocs/sized/${version.length}`, version);
    const isWhole = async (version) => (await server.get(`/sized/${version.length}`)).body.equals(version);
    for (let round = 0; round < 3; round++) assert.ok((await Promise.all(versions.map(isWhole))).every(Boolean));
  });

  it("leaves a stalled download's waiting bytes alone while others are served", async () => {
    const large = randomBytes(16 << 20);
    server.write("htdocs/stalled", large);
    const connection = await stalledDownload(server, "/stalled");
    for (let i = 0; i < 5; i++) assert.ok((await server.get("/kept")).body.equals(content));
    connection.send(get("/absent", CLOSE));
    connection.socket.resume();
    assert.ok(
      Buffer.from(bodyIn(await connection.closed), "latin1")
        .subarray(0, large.length)
        .equals(large),
    );
  });

  it("reads the whole of an .htaccess that is too large for one call", async () => {
    server.write("htdocs/long/.htaccess", `${"# padding\n".repeat(4000)}Redirect gone /long/a`);
    assert.equal(await server.status("/long/a"), 410);
  });

  it("keeps CacheFile open and MMapFile mapped", async () => {
    const { pid } = await probe(server, "state");
    for (const target of ["/kept", "/mapped"]) assert.ok((await cached(server, target)).body.equals(content));
    assert.ok(descriptorsOf(pid).includes(server.path("htdocs/kept")));
    const isMapped = fs.readFileSync(`/proc/${pid}/maps`, "utf8").includes(server.path("htdocs/mapped"));
    assert.equal(isMapped, options.transport === "native");
  });

  it("never tears a file that is replaced by rename under load", async () => {
    const versions = [10, 5000, 70_000, 400_000].map((size, i) => Buffer.alloc(size, 65 + i));
    const publish = (version) => {
      server.write("staged", version);
      fs.renameSync(server.path("staged"), server.path("htdocs/live"));
    };
    publish(versions[0]);
    const client = async (publishes) => {
      for (let i = 0; i < 40; i++) {
        if (publishes) publish(versions[i % versions.length]);
        const { body, headers } = await server.get("/live");
        assert.ok(versions.some((version) => version.equals(body)));
        assert.ok(headers.etag.startsWith(`"${body.length.toString(16)}-`));
      }
    };
    await Promise.all([true, false, false, false].map(client));
  });
});

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { after, before, describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { END, record } from "./fastcgi-records.js";

/** How long the application waits for the end of input before it answers that none came. */
const PATIENCE_MS = 300;

describe("the end of a FastCGI request's input", () => {
  const server = sharedServer({
    config: `ProxyPass /once/ unix:\${ROOT}/f.sock|fcgi://once/
      ProxyPass /kept/ unix:\${ROOT}/f.sock|fcgi://kept/ enablereuse=on`,
  });
  const application = net.createServer({ allowHalfOpen: true }, async (socket) => {
    let text = "";
    socket.setEncoding("latin1").on("error", () => {});
    socket.on("data", (piece) => {
      text += piece;
    });
    await until(() => text.endsWith(record(5, "").toString("latin1")), "the whole request");
    if (!socket.readableEnded) await Promise.race([once(socket, "end"), sleep(PATIENCE_MS)]);
    const seen = { hasEnded: socket.readableEnded, bodyBytes: text.split("~").length - 1 };
    socket.end(Buffer.concat([record(6, `\n${JSON.stringify(seen)}`), END]));
  });
  before(async () => {
    await once(application.listen(server.path("f.sock")), "listening");
    fs.chmodSync(server.path("f.sock"), 0o666);
  });
  after(() => application.close());

  const seenAt = async (target, options) => JSON.parse((await server.request(target, options)).text);

  it("is not sent to an application that is not PHP", async () => {
    process.title = "phpish-server";
    assert.equal((await seenAt("/once/a.php")).hasEnded, false);
  });

  it("follows the whole request to PHP, unless the connection is to be reused", async () => {
    process.title = "php-fpm8.2";
    await until(async () => (await seenAt("/once/a.php")).hasEnded);
    const post = { method: "POST", body: "~".repeat(600_000) };
    const { hasEnded, bodyBytes } = await seenAt("/once/a.php", post);
    // A record's length may hold the same byte.
    assert.ok(hasEnded && bodyBytes >= post.body.length);
    assert.equal((await seenAt("/kept/a.php")).hasEnded, false);
  });
});

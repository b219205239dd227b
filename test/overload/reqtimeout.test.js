import assert from "node:assert/strict";
import { test } from "node:test";
import { statusesIn } from "../support/client.js";
import { pinion } from "../support/command.js";
import { Server, startServer } from "../support/server.js";

test("malformed limits are refused with their cause", async (t) => {
  const faults = {
    header: /"header" is not stage=seconds/,
    "footer=1": /there is no stage "footer"/,
    "body=soon": /"soon" is not a number of seconds/,
    "body=10,Rate=3": /"10,Rate=3" is not a number of seconds/,
    "header=10-20": /the range "10-20" needs a MinRate/,
    "header=10-10,MinRate=5": /the longest time must be more than the first/,
    "handshake=10,MinRate=0": /MinRate must be more than 0/,
  };
  const lines = Object.keys(faults).map((words) => `RequestReadTimeout ${words}`);
  const server = new Server({ config: lines.join("\n") });
  t.after(() => server.remove());
  const { status, stderr } = await pinion(["-t", "-f", server.path("httpd.conf")]);
  assert.equal(status, 1);
  for (const message of Object.values(faults)) assert.match(stderr, message);
});

test("a virtual host inherits the stages that it does not name, and 0 lifts a limit", async (t) => {
  const config = "RequestReadTimeout header=1 body=1\n<VirtualHost *>\nRequestReadTimeout header=0\n</VirtualHost>";
  const server = await startServer(t, { files: { "htdocs/a.txt": "hello" }, config });
  const slowHead = await server.connect();
  slowHead.send("GET /a.txt HTTP/1.0\r\n");
  const slowBody = await server.connect();
  slowBody.send("GET /a.txt HTTP/1.0\r\nContent-Length: 5\r\n\r\n");
  assert.deepEqual(statusesIn(await slowBody.closed), [408]);
  slowHead.send("\r\n");
  assert.deepEqual(statusesIn(await slowHead.closed), [200]);
});

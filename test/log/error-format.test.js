import assert from "node:assert/strict";
import { test } from "node:test";
import { pinion } from "../support/command.js";
import { Server, startServer } from "../support/server.js";

const DENY = "<Location /denied>\nRequire all denied\n</Location>\n";

test("the default error line is httpd's, and a client's text stays on its line", async (t) => {
  const server = await startServer(t, { config: DENY });
  await server.get("/denied/a%0Ab", { Referer: "http://from.test/" });
  const line = /^\[\w{3} \w{3} \d\d [\d:]{8}\.\d{6} \d{4}\] \[authz_core:error\] \[pid \d+:tid \d+\] (.*)$/m;
  const [, rest] = line.exec(await server.logged(/AH01630/));
  assert.match(rest, /^\[client 127\.0\.0\.1:\d+\] AH01630: .*htdocs\/denied, referer: http:\/\/from\.test\/$/);
});

test("an item without a value drops its field, or shows a dash", async (t) => {
  const config = `${DENY}ErrorLogFormat "<%l> [%{X-Gone}i] %-{X-Gone}i [note\\ %{X-Note}i] %7F: %v% ,%k %{MATCH_WHO}e"
    <LocationMatch ^/(?<who>denied)>\n</LocationMatch>`;
  const server = await startServer(t, { config });
  await server.get("/denied", { "X-Note": "hi" });
  assert.match(await server.logged(/<error>/), /^<error> - \[note hi\] localhost,0 denied$/m);
});

test("connection and request lines come once, and %L ties the two logs together", async (t) => {
  const config = `${DENY}CustomLog logs/access.log "%>s %L"
    ErrorLogFormat "M %L"
    ErrorLogFormat connection "C %{c}L"
    ErrorLogFormat request "R %k"
    ErrorLogFormat request "never %+{X-Gone}i"`;
  const server = await startServer(t, { config });
  const connection = await server.connect();
  connection.send(
    "GET /denied HTTP/1.1\r\nHost: a\r\n\r\nGET /denied HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n",
  );
  await connection.closed;
  const [first, second] = (await server.logged(/\n.*\n/, "logs/access.log")).match(/(?<=^403 ).+/gm);
  assert.notEqual(first, second);
  assert.match(await server.logged(new RegExp(second)), new RegExp(`\nC \\S+\nR 0\nM ${first}\nR 1\nM ${second}\n$`));
});

test("an unknown item is named", async (t) => {
  const site = new Server({ config: 'ErrorLogFormat "%z"' });
  t.after(() => site.remove());
  const { status, stderr } = await pinion(["-t", "-f", site.path("httpd.conf")]);
  assert.equal(status, 1);
  assert.match(stderr, /httpd\.conf:\d+: "%z" is not an error log format item/);
});

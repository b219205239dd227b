import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { it } from "node:test";
import { promisify } from "node:util";

const COMMAND = new URL("../../dist/bench/tune/command.js", import.meta.url).href;

it("measures a virtual host beside a live server, and touches nothing of the user's", async (t) => {
  let connections = 0;
  const live = net.createServer((socket) => {
    connections++;
    socket.destroy();
  });
  await once(live.listen(0, "127.0.0.1"), "listening");
  const address = `127.0.0.1:${live.address().port}`;
  const root = fs.mkdtempSync(path.join(os.tmpdir(), "tune-"));
  t.after(() => {
    live.close();
    fs.rmSync(root, { recursive: true });
  });
  fs.mkdirSync(path.join(root, "site"));
  const files = {
    "run.mjs": `import { tuneCommand } from "${COMMAND}"; process.exit(await tuneCommand(process.argv.slice(2)));`,
    "site/a b.txt": "a",
    "site/denied.txt": "b",
    "site/proxied.txt": "c",
    "site/run.cgi": `#!/bin/sh\ntouch ${root}/ran\nprintf 'Content-Type: text/plain\\n\\n'`,
    "httpd.conf": `Listen ${address}
      ServerName main.test
      StartServers 1
      PidFile ${root}/pid
      ErrorLog ${root}/errors
      GlobalLog "|/usr/bin/touch ${root}/piped" %h
      <Proxy balancer://all>
        BalancerMember http://${address} hcmethod=TCP hcinterval=1
      </Proxy>
      <VirtualHost ${address}>
        ServerName other.test
      </VirtualHost>
      <VirtualHost ${address}>
        ServerName site.test
        DocumentRoot ${root}/site
        CustomLog ${root}/access %h
        ProxyPass /proxied.txt balancer://all/
        AddHandler cgi-script .cgi
        Options +ExecCGI
        <Files denied.txt>
          Require all denied
        </Files>
      </VirtualHost>`,
  };
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(root, name), text, { mode: 0o755 });
  const tune = (...args) =>
    promisify(execFile)(process.execPath, ["run.mjs", "-f", "httpd.conf", "--host", "site.test", ...args], {
      cwd: root,
    });

  const { stdout } = await tune("--time", "40s", "--memory", "2G", "--connections", "4");
  t.diagnostic(stdout);
  assert.match(stdout, /site\.test: 1; left out: 2 for an upstream or a program, 1 not answered/);
  assert.match(stdout, /^as configured +[1-9]\d* +\d+% +[\d.]+ +0 /m);
  assert.match(stdout, /recommended/i);
  await assert.rejects(tune("--memory", "1M"), /needs more than the memory budget/);
  assert.equal(connections, 0);
  assert.deepEqual(fs.readdirSync(root).sort(), ["httpd.conf", "run.mjs", "site"]);
});

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { after, before, describe, it } from "node:test";
import { localhostCertificate } from "../support/certificates.js";
import { request } from "../support/client.js";
import { PINION, pinion } from "../support/command.js";
import { enterDebianCopy, serverOn, shell, succeed, switchScripts } from "../support/debian.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

enterDebianCopy();

const MPM = "LoadModule mpm_event_module /usr/lib/apache2/modules/mod_mpm_event.so";
const MARK = "/run/lock/ran";
const SCRIPT = `#!/bin/sh\ntouch ${MARK}\nprintf 'Content-Type: text/plain\\n\\nran'\n`;
const logged = (start, target) =>
  `${start}192.0.2.1 - - [15/Jan/2024:12:00:00 +0000] "GET ${target} HTTP/1.1" 200 1 "-" "-"`;
const migrate = (...args) => pinion(["migrate", ...args], { timeout: 120_000 });

describe("pinion migrate on Debian", () => {
  const site = new Site({
    "htdocs/index.html": "<p>home</p>".repeat(100),
    "htdocs/.htaccess": "RewriteEngine On\nRewriteRule ^old$ /index.html [R=301]\nRewriteRule ^mapped$ /${upper:a}\n",
    "htdocs/list/a.txt": "a",
    "htdocs/named/.htaccess": 'Header set X-Software "expr=%{SERVER_SOFTWARE}"\n',
    "htdocs/named/a.txt": "a",
    "htdocs/run.cgi": SCRIPT,
    "htdocs/page.shtml": '<!--#exec cmd="./run.cgi" -->',
    "secure/a.txt": "secure",
    urls: [
      ...["/", "/old", "/absent", "/list/", "/list", "/run.cgi", "/page.shtml", "/app/a", "/mapped", "/httpd-only"],
      logged("", "/named/a.txt"),
      logged("site.test:443 ", "/a.txt"),
      "https://site.test/named/a.txt",
    ].join("\r\n"),
  });
  let connections = 0;
  const upstream = net.createServer((socket) => socket.destroy(void connections++));

  before(async () => {
    await once(upstream.listen(8000, "127.0.0.1"), "listening");
    const { cert, key } = await localhostCertificate();
    site.write("site.pem", cert + key);
    site.write("map", "#!/bin/sh\nwhile read key; do touch /run/lock/ran; echo A; done\n");
    fs.writeFileSync(
      "/etc/apache2/sites-enabled/site.conf",
      `ServerName localhost
      <Directory ${site.root}>
        Require all granted
        AllowOverride All
        Options +ExecCGI +Includes +Indexes
        AddHandler cgi-script .cgi
        AddOutputFilterByType INCLUDES text/x-included
      </Directory>
      <VirtualHost *:80>
        ServerName site.test
        DocumentRoot ${site.path("htdocs")}
        ProxyPass /app/ http://127.0.0.1:8000/
        RewriteEngine On
        RewriteMap upper prg:${site.path("map")}
        RewriteCond %{SERVER_SOFTWARE} ^Apache
        RewriteRule ^/httpd-only$ http://127.0.0.1:8000/ [P]
      </VirtualHost>
      <VirtualHost *:443>
        ServerName site.test
        DocumentRoot ${site.path("secure")}
        SSLEngine On
        SSLCertificateFile ${site.path("site.pem")}
        Header set X-Secure "expr=%{HTTPS} %{SERVER_SOFTWARE}"
      </VirtualHost>`,
    );
    await succeed("a2enmod rewrite headers include cgid proxy_http ssl; service apache2 start");
  });
  after(async () => {
    await shell("apache2ctl stop");
    upstream.close();
    site.remove();
  });

  it("lists the answers that differ, and runs, reaches and changes nothing", async () => {
    const state = () =>
      succeed("find /etc/apache2 /var/log/apache2 /run/apache2 /usr/sbin/apache2* -printf '%p %s %T@\\n'");
    const earlier = await state();
    const { status, stdout, stderr } = await migrate("--urls", site.path("urls"), "--host", "site.test");
    assert.equal(status, 1, stderr);
    assert.match(stdout, /^9 URLs replayed: 3 different answers; left out 4 /m, stdout + stderr);
    assert.match(stdout, /^ {2}http:\/\/site\.test\/named\/a\.txt\n {4}x-software: httpd Apache.*; Pinion Pinion/m);
    assert.match(stdout, /^ {2}https:\/\/site\.test\/a\.txt\n {4}x-secure: httpd on Apache.*; Pinion on Pinion/m);
    assert.match(stdout, /^ {2}http:\/\/site\.test\/httpd-only\n {4}status: httpd \d+; Pinion 404/m);
    assert.deepEqual([fs.existsSync(MARK), connections], [false, 0]);
    assert.equal(await state(), earlier);
  });

  it("makes copies that refuse everyone else, since they would send a script's source", async () => {
    site.write("keeping", `#!/bin/sh\n[ "$1" = -f ] && cp "$2" ${site.path("copy.conf")}\nexec apache2 "$@"\n`);
    site.write("home", "http://site.test/\n");
    await migrate("--urls", site.path("home"), "--httpd", site.path("keeping"));
    site.write(
      "copy.conf",
      site
        .read("copy.conf")
        .replace(/\/[^"]*pinion-migrate-\w+/g, site.path("logs"))
        .replace(/^SSL.*/gm, ""),
    );
    const port = Number(/^Listen .*:(\d+)/m.exec(site.read("copy.conf"))[1]);
    await succeed(`apache2 -f ${site.path("copy.conf")}`);
    assert.equal((await request(port, "/run.cgi", { headers: { Host: "site.test" } })).status, 403);
    await succeed(`apache2 -f ${site.path("copy.conf")} -k stop`);
  });

  it("replays against a host that speaks TLS without SSLEngine", async () => {
    const modules = ["authz_core", "ssl"].map((name) => MPM.replaceAll("mpm_event", name));
    const host = `<VirtualHost *:443>\nServerName own.test\nSSLCertificateFile ${site.path("site.pem")}\n</VirtualHost>`;
    const lines = [MPM, ...modules, "ServerName own.test", "Listen 443", `DocumentRoot ${site.path("secure")}`, host];
    site.write("implied.conf", [...lines, "ErrorLog /dev/null", ""].join("\n"));
    site.write("secure-urls", "https://own.test/a.txt\n");
    const { stdout, stderr } = await migrate("-f", site.path("implied.conf"), "--urls", site.path("secure-urls"));
    assert.match(stdout, /^1 URL replayed: 0 different answers/m, stdout + stderr);
  });

  it("prints commands that switch over, and back", async () => {
    const { status, stdout, stderr } = await migrate();
    assert.equal(status, 0, stdout + stderr);
    const { over, back } = switchScripts(stdout);
    await succeed(over);
    assert.match(await serverOn(80), /^Pinion/);
    assert.deepEqual(switchScripts((await migrate()).stdout), { over: undefined, back });
    await succeed(back);
    await succeed(back);
    assert.match(await serverOn(80), /^Apache/, "a second time does no harm");
    assert.equal(
      await succeed("dpkg-divert --list /usr/sbin/apache2; dpkg --verify apache2-bin | grep sbin || true"),
      "",
    );
  });

  it("prints commands for an httpd that was built from source", async () => {
    const root = "/usr/local/apache2";
    await succeed(`mkdir -p ${root}/bin ${root}/conf ${root}/logs; cp /usr/sbin/apache2 ${root}/bin/httpd`);
    // Debian's program has other paths compiled in.
    const control = `#!/bin/sh\nexec ${root}/bin/httpd -d ${root} -f conf/httpd.conf -k "$1"\n`;
    fs.writeFileSync(`${root}/bin/apachectl`, control, { mode: 0o755 });
    fs.writeFileSync(`${root}/conf/httpd.conf`, `${MPM}\nServerName own.test\nListen 82\nPidFile logs/httpd.pid\n`);
    const { over, back } = switchScripts((await migrate("-d", root)).stdout);
    await succeed(`${root}/bin/apachectl start`);
    await until(() => fs.existsSync(`${root}/logs/httpd.pid`));
    await succeed(over);
    assert.match(await serverOn(82), /^Pinion/);
    assert.match(await succeed(`cd /; ${root}/bin/httpd -S`), /^ServerRoot: "\/usr\/local\/apache2"$/m);
    await succeed(back);
    await until(async () => /^Apache/.test(await serverOn(82)));
  });

  it("finds RHEL's configuration and defaults under RHEL's name", async () => {
    await succeed(
      `mkdir -p /etc/httpd/conf; echo Listen 83 > /etc/httpd/conf/httpd.conf; ln -s ${PINION} /usr/sbin/httpd`,
    );
    const settings = await succeed("cd /; node /usr/sbin/httpd -S");
    assert.match(settings, /^ServerRoot: "\/etc\/httpd"\nMain DocumentRoot: "\/var\/www\/html"$/m);
    assert.match(settings, /^PidFile: "\/run\/httpd\/httpd\.pid"$/m);
  });

  it("prints commands for a configuration that no service runs", async () => {
    const file = site.path("own server.conf");
    site.write("own server.conf", `${MPM}\nServerName own.test\nListen 81\nPidFile pid\nErrorLog logs/error.log\n`);
    const { over, back } = switchScripts((await migrate("-f", file)).stdout);
    await succeed(`apache2 -d ${site.root} -f '${file}'`);
    await until(() => site.read("pid"));
    await succeed(over);
    assert.match(await serverOn(81), /^Pinion/);
    await succeed(back);
    await until(async () => /^Apache/.test(await serverOn(81)));
  });
});

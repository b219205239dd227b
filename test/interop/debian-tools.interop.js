import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import https from "node:https";
import { after, before, describe, it } from "node:test";
import tls from "node:tls";
import { request } from "../support/client.js";
import { PINION, pinion } from "../support/command.js";
import { enterDebianCopy, serverOn, shell, succeed, switchScripts } from "../support/debian.js";
import { startPebble } from "../support/pebble.js";
import { until } from "../support/wait.js";

enterDebianCopy();

const PID_FILE = "/run/apache2/apache2.pid";
const ACCESS_LOG = "/var/log/apache2/access.log";

const read = (file) => (fs.existsSync(file) ? fs.readFileSync(file, "utf8") : "");
const unitCommand = (name) => new RegExp(`^${name}=(.*)$`, "m").exec(read("/lib/systemd/system/apache2.service"))[1];

describe("in httpd's place on Debian", () => {
  before(async () => {
    fs.writeFileSync("/etc/apache2/conf-enabled/small.conf", "ServerName localhost\nStartServers 1\n");
    fs.writeFileSync(
      "/etc/apache2/sites-available/site.conf",
      `<VirtualHost *:80>
        ServerName site.test
        ServerAlias *.site.test www.test
        DocumentRoot /var/www/html
      </VirtualHost>\n`,
    );
    await succeed(`a2ensite site\n${switchScripts((await pinion(["migrate"])).stdout).over}apache2ctl stop`);
  });
  after(() => shell("apache2ctl stop"));

  for (const flags of ["-t -D DUMP_VHOSTS", "-t -D DUMP_RUN_CFG", "-t -D DUMP_INCLUDES", "-M", "-l"]) {
    it(`apache2ctl ${flags} prints what httpd does`, async () => {
      // httpd lists its mutexes, Pinion its children; httpd's numbers go astray after the first file of a wildcard.
      const lines = (text) =>
        text
          .split("\n")
          .flatMap((line) => (/^(Mutex|Listen:|Children:|Slots:)/.test(line) ? [] : line.replace(/\(\d+\) /, "(n) ")));
      const theirs = lines(await succeed(`apache2ctl ${flags}`, { APACHE_HTTPD: "/usr/sbin/apache2.httpd" }));
      const ours = lines(await succeed(`apache2ctl ${flags}`));
      if (flags.startsWith("-t")) assert.deepEqual(ours, theirs);
      else
        assert.deepEqual(
          theirs.filter((line) => !ours.includes(line)),
          [],
        );
    });
  }

  it("apache2ctl shows the directives and the certificates", async () => {
    const config = await succeed("apache2ctl -t -D DUMP_CONFIG");
    assert.match(
      config,
      /^# In file: .*\/site\.conf\n# {3}1:\n<VirtualHost \*:80>\n {2}# {3}2:\n {2}ServerName site\.test$/m,
    );
    assert.equal(await succeed("apache2ctl -t -D DUMP_CERTS"), "Server certificates:\n");
  });

  it("a2query and a2enmod learn the version and the MPM", async () => {
    assert.match(await succeed("a2query -v; a2query -M; a2query -a"), /^2\.4\.\d+\nevent\n20120211\n$/);
    assert.match(await succeed("a2enmod cgi headers"), /Selecting cgid/);
    assert.match(await succeed("apache2ctl -M"), /^ headers_module \(shared\)$/m);
  });

  it("pinion finds Debian's configuration without -f", async () => {
    const stdout = await succeed(`cd /; . /etc/apache2/envvars; node ${PINION} -S`);
    assert.match(stdout, /^ServerRoot: "\/etc\/apache2"$/m);
    assert.equal((await pinion([], { cwd: "/" })).status, 2);
  });

  it("apache2ctl starts, checks, restarts, reports and stops", async () => {
    await succeed("apache2ctl configtest; apache2ctl start");
    assert.match(await serverOn(80), /^Pinion/);
    const pid = read(PID_FILE);
    await succeed("apache2ctl start; apache2ctl graceful; apache2ctl restart");
    assert.equal(read(PID_FILE), pid);
    assert.match(
      await succeed("apache2ctl status; apache2ctl fullstatus", { APACHE_LYNX: "curl -fsS" }),
      /Status of localhost/,
    );
    await succeed("apache2ctl stop; apache2ctl stop");
    assert.equal(await serverOn(80), "nothing");
    assert.equal((await shell("apache2ctl -Z")).status, 1);
    assert.equal((await shell("apache2ctl -t -c Nonsense")).status, 1);
  });

  it("the systemd unit's commands start, reload and stop", async () => {
    const env = { APACHE_STARTED_BY_SYSTEMD: "true" };
    await succeed(`${unitCommand("ExecStart")}; ${unitCommand("ExecReload")}`, env);
    assert.match(await serverOn(80), /^Pinion/);
    await succeed(unitCommand("ExecStop"), env);
    await until(async () => (await serverOn(80)) === "nothing");
  });

  it("the init script starts and stops it, even once the configuration is broken", async () => {
    await succeed("/etc/init.d/apache2 start; /etc/init.d/apache2 status; /etc/init.d/apache2 restart");
    assert.match(await serverOn(80), /^Pinion/);
    fs.writeFileSync("/etc/apache2/conf-enabled/broken.conf", "Nonsense\n");
    await shell("/etc/init.d/apache2 stop; rm /etc/apache2/conf-enabled/broken.conf");
    assert.equal(await serverOn(80), "nothing");
  });

  it("logrotate makes it open new logs", async () => {
    await succeed("apache2ctl start");
    await request(80, "/before");
    await until(() => read(ACCESS_LOG).includes("/before"));
    await succeed("logrotate --force --state /run/logrotate.state /etc/logrotate.d/apache2", { RUNLEVEL: "2" });
    await request(80, "/after");
    await until(() => read(ACCESS_LOG).includes("/after"));
    assert.doesNotMatch(read(`${ACCESS_LOG}.1`), /\/after/);
  });

  it("certbot issues a certificate, installs it and renews it", async (t) => {
    const pebble = await startPebble(t, { httpPort: 80, tlsPort: 443 });
    const certbot = (words) =>
      succeed(`certbot ${words} --non-interactive --server ${pebble.directoryUrl}`, {
        REQUESTS_CA_BUNDLE: pebble.caFile,
      });
    const serial = async () => {
      const socket = tls.connect({ port: 443, servername: "site.test", ca: pebble.root });
      await once(socket, "secureConnect");
      const { serialNumber } = socket.getPeerCertificate();
      socket.destroy();
      return serialNumber;
    };
    await succeed("apache2ctl start");
    await certbot("--apache -d site.test --redirect --agree-tos --register-unsafely-without-email");
    const headers = { Host: "site.test" };
    assert.equal((await request(80, "/", { headers })).headers.location, "https://site.test/");
    const page = await request(443, "/", { client: https, ca: pebble.root, headers });
    assert.deepEqual([page.status, page.headers.server.split("/")[0]], [200, "Pinion"]);
    assert.match(
      await succeed("apache2ctl -t -D DUMP_CERTS"),
      /^ {2}\/etc\/letsencrypt\/live\/site\.test\/fullchain\.pem$/m,
    );

    const first = await serial();
    await certbot("renew --force-renewal --no-random-sleep-on-renew");
    assert.notEqual(await serial(), first);
  });
});

import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { Site } from "../support/site.js";

const CONFIG = `Listen 127.0.0.1:8080
ServerName main.test
<VirtualHost *:8080>
  ServerName first.test
</VirtualHost>
<VirtualHost *:8080>
  ServerName shop.test
  <Directory ~ /htdocs/>
  </Directory>
  <Location /staff>
    Require ip 10.0.0.0/8
  </Location>
  ProxyPass /app/ http://127.0.0.1:1/
  AddHandler cgi-script .cgi
  Options +ExecCGI
  <Location /status>
    SetHandler server-status
  </Location>
  <Location /words>
    BrowserMatch ^curl tool
    Header set X-Old yes "expr=%{HTTP:X-Client} =~ /^old/"
  </Location>
</VirtualHost>
<Directory />
  AllowOverride All
</Directory>
`;

const HTACCESS = `RewriteEngine On
RewriteCond %{HTTP:X-Beta} =yes
RewriteRule ^page$ beta.html [L]
RewriteRule ^page$ page.html [L]
`;

describe("pinion explain", () => {
  const files = {
    "htdocs/page.html": "page",
    "htdocs/beta.html": "beta!",
    "htdocs/.htaccess": HTACCESS,
    "htdocs/run.cgi": "#!/bin/sh\n",
    "htdocs/words": "",
  };
  const site = new Site({ "httpd.conf": CONFIG, ...files });
  after(() => site.remove());
  const run = (...args) => pinion(["explain", "-f", site.path("httpd.conf"), ...args]);
  const explain = async (...args) => (await run(...args)).stdout.replaceAll(site.root, "");

  it("names the virtual host, each section and rule with its line, the file and the response", async () => {
    const report = await explain("http://shop.test:8080/page?unread=1");
    assert.match(report, /Virtual host\n {2}shop\.test \(\/httpd\.conf:6\)/);
    assert.match(report, /httpd\.conf:24 {2}<Directory \/>\n.*htdocs\/\.htaccess:1 .*\n.*httpd\.conf:8 /);
    assert.match(report, /\.htaccess:4 .*page\.html/);
    assert.match(report, /File\n {2}\/htdocs\/page\.html \(4 bytes\)/);
    assert.match(report, /HTTP\/1\.1 200 OK\n.*Content-Type: text\/html\n {2}Content-Length: 4\n/s);
  });

  it("lists what the plan is cached under, and not what nobody read", async () => {
    const [, cached] = (await explain("/page?unread=1", "-H", "X-Beta: yes", "-H", "Cookie: a=b")).split(
      "Cached under",
    );
    assert.match(cached, /path = \/page\n/);
    assert.match(cached, /header x-beta/);
    assert.match(cached, /unchanged: \/htdocs\/beta\.html/);
    assert.match(cached, /no file at \/htdocs\/page\n/);
    assert.doesNotMatch(cached, /cookie|query/);
  });

  it("words the tests that a plan is cached under as the configuration does", async () => {
    assert.match(await explain("/page"), /header x-beta: any that fails RewriteCond's =yes\n/);
    assert.match(await explain("http://shop.test/staff"), /client address: any outside 10\.0\.0\.0\/8\n/);
    const report = await explain("http://shop.test/words", "-H", "X-Client: older");
    assert.match(report, /header user-agent: any that matches the same SetEnvIf and BrowserMatch lines\n/);
    assert.match(report, /header x-client: any that matches \^old\n/);
  });

  for (const [path, source] of [
    ["/app/a", "an application"],
    ["/run.cgi", "an application"],
    ["/status", "the running server"],
  ]) {
    it(`makes up no response for ${path}, which ${source} would answer`, async () => {
      const report = await explain(`http://shop.test${path}`);
      assert.match(
        report,
        new RegExp(`Response\n  not known without asking ${source}\n\nNot cached\n  ${source} answers it`),
      );
    });
  }

  it("shows a refusal with its cause, for the client that is given", async () => {
    assert.match(await explain("http://shop.test/staff"), /httpd\.conf:10 .*client denied.*403 Forbidden/s);
    assert.match(await explain("http://shop.test/staff", "--client", "10.1.2.3"), /404 Not Found/);
  });

  it("applies preconditions, and says why a plan is not cached", async () => {
    assert.match(await explain("/page.html", "-H", "If-None-Match: *"), /HTTP\/1\.1 304 Not Modified/);
    assert.match(await explain("/", "-X", "TRACE"), /Not cached\n {2}TRACE/);
  });

  it("keeps control characters in a path off the terminal", async () => {
    assert.match(await explain("/a%1b%5b2J"), /\/htdocs\/a\\x1b\[2J \(does not exist\)/);
  });

  it("names what is wrong with its arguments", async () => {
    const cases = [
      [["page"], /takes one URL/],
      [["/", "-H", "nonsense"], /-H takes "Name: value"/],
      [["/", "--client", "me"], /--client takes an IP address/],
      [["http://shop.test:1/"], /does not listen on port 1/],
    ];
    for (const [args, complaint] of cases) {
      const { status, stderr } = await run(...args);
      assert.equal(status, 2);
      assert.match(stderr, complaint);
    }
  });
});

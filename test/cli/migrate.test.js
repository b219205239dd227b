import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { differences } from "#bench/migrate/answers.js";
import { pinion } from "../support/command.js";
import { Site } from "../support/site.js";

const BASE = "Listen 127.0.0.1:8080\nServerName main.test\n";

async function migrate(t, files, ...args) {
  const site = new Site(files);
  t.after(() => site.remove());
  site.write("httpd.conf", `Define ROOT ${site.root}\n${BASE}${files["httpd.conf"] ?? ""}`);
  const { status, stdout, stderr } = await pinion(["migrate", "-f", "httpd.conf", ...args], { cwd: site.root });
  return { status, report: (stdout + stderr).replaceAll(site.root, "") };
}

describe("pinion migrate", () => {
  it("lists every error of each .htaccess file that a request can reach, and of no other", async (t) => {
    const { status, report } = await migrate(t, {
      "httpd.conf": `Alias /more \${ROOT}/aliased
        <Directory />
          AllowOverride All
        </Directory>
        <Directory \${ROOT}/htdocs/off>
          AllowOverride None
        </Directory>
        <Directory \${ROOT}/homes/*/public>
          AllowOverride AuthConfig
        </Directory>
        <VirtualHost *:8080>
          DocumentRoot other
          AccessFileName .acl
        </VirtualHost>`,
      "htdocs/.htaccess": "Options -Indexes\n",
      "htdocs/.hidden/deep/.htaccess": "Frist on\nSecnod on\n",
      "htdocs/off/.htaccess": "Ignored\n",
      "htdocs/loop": { link: "." },
      "aliased/.htaccess": "Aliased\n",
      "homes/ann/public/.htaccess": "Redirect /a /b\n",
      "other/.acl": "Other\n",
      "unreached/.htaccess": "Unreached\n",
    });
    assert.equal(status, 1);
    assert.match(report, /^5 \.htaccess files: 5 errors/m);
    assert.deepEqual(report.match(/\S+:\d(?=: )/g).sort(), [
      "/aliased/.htaccess:1",
      "/homes/ann/public/.htaccess:1",
      "/htdocs/.hidden/deep/.htaccess:1",
      "/htdocs/.hidden/deep/.htaccess:2",
      "/other/.acl:1",
    ]);
  });

  it("takes the variables from the envvars beside the configuration, and prints both ways", async (t) => {
    const { status, report } = await migrate(t, {
      envvars: "export WAIT=5\nAPACHE_ARGUMENTS='-D SITE'\n",
      "httpd.conf": "Timeout ${WAIT}\n<IfDefine !SITE>\nError undefined\n</IfDefine>",
    });
    assert.equal(status, 0, report);
    assert.match(
      report,
      /To switch over.*pinion\.cjs .* -D SITE -k start\n\nTo switch back.*pinion\.cjs .* -k stop\n/s,
    );
  });

  it("prints no commands while Pinion would not start", async (t) => {
    const { status, report } = await migrate(t, { "httpd.conf": "DocumentRot htdocs" });
    assert.equal(status, 1);
    assert.match(report, /httpd\.conf:4: unknown directive.*would not start/s);
    assert.doesNotMatch(report, /-k st/);
  });

  it("does not take it for agreement that neither copy answers", () => {
    const failure = new Map([["status", "no whole answer (socket hang up)"]]);
    assert.match(differences(failure, failure).join(), /^status: httpd no whole answer/);
  });

  it("names what is wrong with --urls", async (t) => {
    assert.match((await migrate(t, {}, "--urls", "absent")).report, /cannot read absent/);
    assert.match((await migrate(t, { urls: "nonsense\n" }, "--urls", "urls")).report, /urls has no path/);
    assert.match(
      (await migrate(t, { urls: "/\nhttps://a/\n" }, "--urls", "urls")).report,
      /urls:2: .*listen for https/,
    );
    assert.match((await migrate(t, { urls: "/\n" }, "--urls", "urls", "--httpd", "absent")).report, /no absent/);
  });
});

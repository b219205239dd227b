/** mod_php's configurations on Debian's php-fpm and php-cgi. The expected values are those of mod_php 8.2. */
import assert from "node:assert/strict";
import { before, describe, it } from "node:test";
import { loading } from "../gateways/fcgid-support.js";
import { allGone, childrenOf } from "../process/support.js";
import { enterDebianCopy, succeed } from "../support/debian.js";
import { sharedServer, startServer } from "../support/server.js";
import { DEBIAN_PHP } from "./mod-php-support.js";

enterDebianCopy();
await succeed(`groupadd -g 4100 extra; usermod -aG extra daemon
  mkdir -p /etc/php/8.2/apache2 /var/only-cgi; ln -s /usr/bin/php-cgi8.2 /var/only-cgi
  printf 'user_agent = of mod_php\\ndisable_functions = passthru\\n' > /etc/php/8.2/apache2/php.ini`);

const REPORT = `<?php ini_set("memory_limit", "77M"); echo json_encode(["ini" => ini_get_all(null, false), "server" => $_SERVER,
  "sapi" => PHP_SAPI, "uid" => posix_getuid(), "groups" => posix_getgroups(), "master" => posix_getppid(),
  "post" => $_POST, "has" => [function_exists("exec"), function_exists("passthru")]]);`;
const BASE = `${loading("mime", "authz_core", "env", "headers", "rewrite", "actions")}${DEBIAN_PHP}
  <Directory />\nAllowOverride All\n</Directory>\n`;
const ODD = "a'b\nprecision=2\r;$x";

const reportOf = async (server, target = "/a.php", options = {}) =>
  JSON.parse((await server.request(target, options)).text);

for (const [sapi, PATH, User] of [
  ["fpm-fcgi", "/usr/bin", "www-data"],
  ["cgi-fcgi", "/var/only-cgi", "daemon"],
]) {
  describe(`mod_php's directives on ${sapi}`, () => {
    const server = sharedServer({
      launchOptions: { env: { PATH, ODD } },
      files: {
        ...Object.fromEntries(["", "own/", "locked/", "off/", "shown/"].map((at) => [`htdocs/${at}a.php`, REPORT])),
        "htdocs/.htaccess": "RewriteEngine On\nRewriteRule ^go/(.*) a.php/$1\nErrorDocument 404 /a.php",
        "htdocs/own/.htaccess": `php_value upload_max_filesize 33M\nphp_flag display_errors On\nphp_value none 1
          php_flag allow_url_include On\nphp_value error_prepend_string "\${ODD}"`,
        "htdocs/locked/.htaccess": `php_value memory_limit 2G\nphp_value open_basedir /
          SetEnv PHP_VALUE memory_limit=3G\nSetEnv PHP_ADMIN_VALUE open_basedir=/`,
        "htdocs/locked/.user.ini": "memory_limit=4G\nprecision=3",
        "htdocs/admin/.htaccess": "php_admin_value memory_limit 5G",
        "htdocs/off/.htaccess": "php_flag engine On",
        "htdocs/shown/.htaccess": "<Files *>\nSetHandler application/x-httpd-php-source\n</Files>",
        "htdocs/fenced/.htaccess": "<Files b.php>\nphp_value session.save_path /var/other\n</Files>",
        "htdocs/fenced/a.php": REPORT,
        "htdocs/fenced/b.php": REPORT,
        "htdocs/odd.php": `<?php header("404 Not Found"); header("Status: OK"); header("X-B: b"); echo "fine";`,
        "htdocs/noisy.php": `<?php error_log("first"); error_log("second"); file_put_contents("php://stderr", "aside\\n");`,
        "htdocs/front/.htaccess": "ErrorDocument 404 /front/a.php",
        "htdocs/front/a.php": `<?php header("HTTP/1.1 " . urldecode(basename($_SERVER["REQUEST_URI"]))); echo "page";`,
        "htdocs/a.old": "<?php echo 6 * 7;",
        "htdocs/a.kin": "<?php echo 6 * 7;",
        "htdocs/a.acted": "<?php echo 0;",
        "htdocs/a.inc": "<?php echo 6 * 7;",
        "htdocs/head.php": `<?php header("X-A: own"); header('ETag: "a"'); header("Content-Length: 3");
          setcookie("a", "1"); setcookie("b", "2"); error_log("a remark"); echo "hello";`,
      },
      config: `${BASE}User ${User}
        Group ${User}
        AddHandler application/x-httpd-php74 .kin
        AddHandler application/x-httpd-php56 .acted
        Action application/x-httpd-php56 /a.old
        php_admin_value doc_root /nowhere
        AddHandler php7-script .old
        AddType application/x-httpd-php .inc
        Header set X-A configured
        <Location /locked>
          php_admin_value memory_limit 50M
          php_admin_value open_basedir \${ROOT}/htdocs/locked
          php_admin_value disable_functions exec
        </Location>
        <Directory \${ROOT}/htdocs/fenced>
          php_admin_value open_basedir \${ROOT}/htdocs
          php_value session.save_path /var/sessions
          php_value error_log /var/php.log
        </Directory>
        <Directory \${ROOT}/htdocs/off>
          php_admin_flag engine Off
        </Directory>`,
    });
    before(() => assert.equal(childrenOf(server.run.child.pid).length, 1, "PHP has started before it was needed"));

    it("runs scripts as User with that user's groups, under mod_php's php.ini", async () => {
      const { ini, uid, groups, ...report } = await reportOf(server);
      assert.deepEqual([report.sapi, ini.user_agent], [sapi, "of mod_php"]);
      assert.deepEqual(
        [uid, groups.includes(4100), groups.includes(0)],
        User === "daemon" ? [1, true, false] : [33, false, false],
      );
      for (const target of ["/a.old", "/a.inc", "/a.kin", "/a.acted"])
        assert.equal((await server.get(target)).text, "42");
    });

    it("applies what a directory may set, word for word", async () => {
      const { ini } = await reportOf(server, "/own/a.php");
      assert.deepEqual(
        [ini.upload_max_filesize, ini.display_errors, ini.allow_url_include, ini.error_prepend_string],
        ["33M", "1", "0", ODD],
      );
    });

    it("lets nothing override php_admin_value", async () => {
      const { ini, has } = await reportOf(server, "/locked/a.php");
      assert.deepEqual(
        [ini.memory_limit, ini.open_basedir, ini.precision],
        ["50M", server.path("htdocs/locked"), "14"],
      );
      assert.deepEqual(has, [false, false]);
      assert.equal(await server.status("/admin/"), 500);
    });

    it("holds the paths of .htaccess to open_basedir, but not those of the server's configuration", async () => {
      const { ini } = await reportOf(server, "/fenced/a.php");
      assert.deepEqual([ini["session.save_path"], ini.error_log], ["/var/sessions", "/var/php.log"]);
      assert.match((await server.get("/fenced/b.php")).text, /open_basedir restriction.*\/var\/other/);
    });

    it("overlooks a header that has no colon, and a Status that has no code", async () => {
      const { status, headers, text } = await server.get("/odd.php");
      assert.deepEqual([status, headers["x-b"], text], [200, "b", "fine"]);
    });

    it("logs each of a script's messages once, and what it writes to standard error", async () => {
      await server.get("/noisy.php");
      await server.logged(/aside/);
      const log = await server.logged(/\] second$/m);
      assert.deepEqual(log.match(/.{2}(first|second).*/g), ["] first", "] second"]);
    });

    it("keeps each directory's settings from the others", async () => {
      for (let round = 0; round < 20; round++) {
        const [, , { ini, has }] = await Promise.all(
          ["/own/", "/locked/", "/"].map((at) => reportOf(server, `${at}a.php`)),
        );
        assert.deepEqual(
          [ini.upload_max_filesize, ini.memory_limit, ini.open_basedir, has],
          ["2M", "77M", null, [true, false]],
        );
      }
    });

    it("sees a change of .htaccess at once", async () => {
      server.write("htdocs/own/.htaccess", "php_value upload_max_filesize 44M", Date.now() / 1000);
      assert.equal((await reportOf(server, "/own/a.php")).ini.upload_max_filesize, "44M");
    });

    it("sends the source as it is with engine Off, and coloured under the source handler", async () => {
      assert.equal((await server.get("/off/a.php")).text, REPORT);
      assert.match((await server.get("/shown/a.php")).text, /^<code>.*&lt;\?php.*<\/code>$/s);
    });

    it("gives a script mod_php's variables", async () => {
      const headers = {
        Authorization: `Basic ${btoa("ann:secret")}`,
        "Content-Type": "application/x-www-form-urlencoded",
      };
      const { server: seen, post } = await reportOf(server, "/go/x/y?q", { method: "POST", headers, body: "a=1" });
      const wanted = {
        SCRIPT_FILENAME: server.path("htdocs/a.php"),
        SCRIPT_NAME: "/a.php",
        PATH_INFO: "/x/y",
        PATH_TRANSLATED: server.path("htdocs/x/y"),
        PHP_SELF: "/a.php/x/y",
        REQUEST_URI: "/go/x/y?q",
        REDIRECT_URL: "/go/x/y",
        REDIRECT_STATUS: "200",
        PHP_AUTH_USER: "ann",
        PHP_AUTH_PW: "secret",
      };
      assert.deepEqual([seen, post], [{ ...seen, ...wanted }, { a: "1" }]);
    });

    it("keeps an error's status under a script that is its page", async () => {
      const { status, text } = await server.get("/missing.php");
      assert.deepEqual([status, JSON.parse(text).server.REDIRECT_URL], [404, "/missing.php"]);
    });

    it("lets an error's page give a status line of its own, 200 too", async () => {
      for (const line of ["200 OK", "410 Gone: for good", "503"]) {
        const { status, text } = await server.get(`/front/${encodeURI(line)}`);
        assert.deepEqual([status, text], [Number.parseInt(line, 10), "page"]);
      }
    });

    it("treats a script's headers as mod_php does", async () => {
      const { status, headers, text } = await server.get("/head.php", { "If-None-Match": '"a"' });
      assert.deepEqual([status, headers["x-a"], headers["set-cookie"]], [200, "configured", ["a=1", "b=2"]]);
      assert.equal(text, "hello".slice(0, headers["content-length"]));
      await server.logged(/\[php:error\].*a remark/);
    });

    it("starts PHP again after it was killed", async () => {
      const { master } = await reportOf(server);
      const workers = childrenOf(master);
      process.kill(master, "SIGKILL");
      await allGone([master, ...workers]);
      assert.notEqual((await reportOf(server)).master, master);
    });
  });
}

describe("mod_php's PHP", () => {
  const files = { "htdocs/a.php": REPORT };

  it("is replaced at a graceful restart without a lost request, and ends with the server", async (t) => {
    const server = await startServer(t, { files, config: BASE });
    const masters = new Set([(await reportOf(server)).master]);
    server.run.child.kill("SIGUSR1");
    const visit = async () => {
      for (let count = 0; masters.size < 2 && count < 5000; count++)
        masters.add((await reportOf(server, "/a.php", { method: "POST", body: "" })).master);
    };
    await Promise.all([visit(), visit()]);
    const [old, current] = masters;
    await allGone([old]);
    const processes = [current, ...childrenOf(current)];
    server.run.child.kill("SIGKILL");
    await allGone(processes);
  });

  it("runs for each of 70 hosts with settings of their own, though all are at work at once", async (t) => {
    const names = Array.from({ length: 70 }, (_, index) => `host${index}`);
    const hosts = names.map(
      (name) => `<VirtualHost *>\nServerName ${name}\nphp_admin_value user_agent ${name}\n</VirtualHost>\n`,
    );
    const script = `<?php file_put_contents("php://stderr", "$_SERVER[SERVER_NAME] is here\\n"); echo ini_get("user_agent");
      for ($turn = 0; $turn < 600 && !file_exists("go"); $turn++) usleep(100000);`;
    const server = await startServer(t, {
      files: { "htdocs/a.php": script },
      config: `${BASE}${hosts.join("")}`,
      tuning: "ServerLimit 1\nThreadLimit 100\nThreadsPerChild 100\nMaxRequestWorkers 100",
    });
    const responses = [];
    for (const name of names) {
      responses.push(server.get("/a.php", { Host: name }));
      await server.logged(new RegExp(`${name} is here`));
    }
    server.write("htdocs/go", "");
    assert.deepEqual(
      (await Promise.all(responses)).map(({ text }) => text),
      names,
    );
  });

  it("reads PHPIniDir's php.ini, and heeds its engine", async (t) => {
    const server = await startServer(t, {
      files: { ...files, "htdocs/on/a.php": REPORT, "ini/php.ini": "engine = Off\nprecision = 9" },
      config: `${BASE}PHPIniDir ini\n<Location /on>\nphp_admin_flag engine On\n</Location>`,
    });
    assert.equal((await server.get("/a.php")).text, REPORT);
    assert.equal((await reportOf(server, "/on/a.php")).ini.precision, "9");
  });
});

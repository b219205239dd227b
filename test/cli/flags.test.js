import assert from "node:assert/strict";
import fs from "node:fs";
import { after, describe, it } from "node:test";
import { announcedPorts, launch, pinion } from "../support/command.js";
import { Site } from "../support/site.js";

describe("httpd's flags", () => {
  const site = new Site({
    "conf/httpd.conf": "Listen 127.0.0.1:8080\nServerName main.test\nDefine ORDER ${ORDER}-file\n",
    "hosts.conf": `Listen 127.0.0.1:8080
      LoadModule dir_module any.so
      <VirtualHost *:8080>
        ServerName a.test
      </VirtualHost>
      <VirtualHost *:8080>
        ServerName b.test
        ServerAlias *.b.test
      </VirtualHost>
      <IfDefine BROKEN>
        DocumentRot htdocs
      </IfDefine>`,
  });
  after(() => site.remove());
  const hosts = ["-f", site.path("hosts.conf")];

  it("-t accepts a sound configuration", async () => {
    const { status, stderr } = await pinion(["-t", ...hosts]);
    assert.equal(status, 0);
    assert.match(stderr, /Syntax OK/);
  });

  it("-D turns a section on, whose error fails both -t and a start", async () => {
    for (const mode of ["-t", "-DFOREGROUND"]) {
      const { status, stderr } = await pinion([mode, "-D", "BROKEN", ...hosts]);
      assert.equal(status, 1);
      assert.match(stderr, /hosts\.conf:11: unknown directive "DocumentRot"; did you mean DocumentRoot\?/);
    }
  });

  it("-d finds conf/httpd.conf, with -C read before it and -c after", async () => {
    const { stdout } = await pinion(["-S", "-d", site.root, "-c", "Define ORDER ${ORDER}-c", "-C", "Define ORDER C"]);
    assert.ok(stdout.includes(`ServerRoot: "${site.root}"`));
    assert.match(stdout, /^Define: ORDER=C-file-c$/m);
  });

  it("-S lists the virtual hosts, by a file relative to -d", async () => {
    const { stdout } = await pinion(["-S", "-d", site.root, "-f", "hosts.conf"]);
    assert.match(
      stdout,
      /\*:8080 +is a NameVirtualHost\n +default server a\.test \(.*:3\)\n.*\n +port 8080 namevhost b\.test \(.*:6\)\n +wild alias \*\.b/,
    );
  });

  it("-M lists only the loaded modules", async () => {
    const { stdout } = await pinion(["-M", ...hosts]);
    assert.match(stdout, / core_module \(static\)/);
    assert.match(stdout, / dir_module \(shared\)/);
    assert.doesNotMatch(stdout, / alias_module/);
  });

  it("-D DUMP_MODULES and DUMP_VHOSTS print without -t, and start nothing", async () => {
    // If it did start, the log would make it fail.
    const args = [...hosts, "-DFOREGROUND", "-c", `ErrorLog ${site.path("logs")}`];
    assert.match((await pinion(["-D", "DUMP_MODULES", ...args])).stdout, /^Loaded Modules:/);
    assert.match((await pinion(["-D", "DUMP_VHOSTS", ...args])).stdout, /^VirtualHost configuration:/);
  });

  it("-v, -h and -L need no configuration", async () => {
    const { version } = JSON.parse(fs.readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
    for (const [flag, text] of Object.entries({ "-v": `Pinion/${version}`, "-h": "Usage:", "-L": "DirectoryIndex" })) {
      const { status, stdout } = await pinion([flag], { cwd: site.path("logs") });
      assert.equal(status, 0);
      assert.ok(stdout.includes(text), stdout);
    }
  });

  it("help shows the commands, or the options of one", async () => {
    assert.match((await pinion(["help"])).stdout, /^ {2}explain +show how/m);
    assert.match((await pinion(["help", "explain"])).stdout, /^Usage: pinion explain URL/);
  });

  it("-v, -V and -l speak as programs expect of httpd", async () => {
    assert.equal((await pinion(["-v"])).stdout.match(/Apache\/2\.4\.\d+/gi).length, 1);
    const { stdout } = await pinion(["-V", ...hosts, "-C", "LoadModule mpm_prefork_module any.so"]);
    assert.match(/^Server version: (.*)$/m.exec(stdout)[1].replace(/[^\d.]/g, ""), /^2\.4\.\d+$/);
    assert.match(stdout, /^Server MPM: +prefork\n +threaded: +no$/m);
    assert.match((await pinion(["-l"])).stdout, /^Compiled in modules:\n {2}core\.c\n(.*\n)* {2}mod_so\.c$/m);
  });

  it("-T and -e error silence a missing DocumentRoot, and -E takes it to a file", async () => {
    const args = ["-t", ...hosts, "-c", "DocumentRoot absent"];
    assert.equal((await pinion([...args, "-T"])).stderr, "Syntax OK\n");
    assert.equal((await pinion([...args, "-e", "error"])).stderr, "Syntax OK\n");
    assert.equal((await pinion([...args, "-E", "logs/start.log"])).stderr, "");
    assert.match(site.read("logs/start.log"), /absent is not a directory\nSyntax OK\n$/);
  });

  it("-X stays attached, with one child", async (t) => {
    const args = ["-X", "-f", "/dev/null", "-d", site.root, "-c", "Listen 127.0.0.1:0", "-c", "StartServers 3"];
    const run = launch(args);
    t.after(() => run.child.kill() && run.exited);
    await announcedPorts(run);
    assert.equal(site.read("logs/httpd.pid"), `${run.child.pid}\n`);
    assert.match((await pinion(["-S", ...args])).stdout, /^Children: 1 at start, 1 at most$/m);
  });

  it("escapes the control characters in what it prints, and no others", async () => {
    const name = Buffer.concat([Buffer.from("\u001b[2J\u009b\u202eě€"), Buffer.from([0x9b])]);
    site.write("controls.conf", Buffer.concat([Buffer.from("Timeout "), name]));
    const { stderr } = await pinion(["-t", "-f", site.path("controls.conf")]);
    assert.ok(stderr.includes(String.raw`\x1b[2J\xc2\x9b\xe2\x80\xaeě€\x9b`), stderr);
    const { stdout } = await pinion(["explain", "/a%c2%9b%0ab", ...hosts]);
    assert.ok(stdout.includes(String.raw`/a\xc2\x9b\x0ab`), stdout);
  });

  for (const [fault, args, expected, cause] of [
    ["an unknown flag", ["-Z"], 2, /-Z/],
    ["a flag without its value", ["-f"], 2, /-f needs a value/],
    ["an unknown level", ["-t", "-e", "eror"], 2, /did you mean error\?/],
    ["a file for -E that cannot be opened", ["-t", ...hosts, "-E", "absent/errors"], 1, /-E: cannot open .*absent/],
    ["a command's wrong flag by its own help", ["serve", "--lst"], 2, /Try "pinion serve --help"/],
    ["a wrong flag of a command outside the pack", ["tune", "--lst"], 2, /Try "pinion tune --help"/],
    ["the time that tune needs", ["tune", ...hosts, "--time", "5s"], 2, /needs at least \d+ s here; try --time \d+s/],
    ["help on a misspelled command", ["help", "serv"], 2, /did you mean serve\?/],
    ["apachectl's configtest", ["configtest"], 2, /use "pinion -t"/],
    ["an action without -k", ["graceful"], 2, /use "pinion -k graceful"/],
    ["a configuration without -f", ["site.conf"], 2, /with -f/],
    ["Debian's variables in a check", ["-t", ...hosts, "-c", "ErrorLog ${APACHE_UNSET}/log"], 1, /envvars/],
    ["Debian's variables at a start", [...hosts, "-c", "Timeout ${APACHE_UNSET}"], 1, /envvars/],
    ["Debian's variables at a stop", ["-k", "stop", ...hosts, "-c", "PidFile ${APACHE_UNSET}"], 0, /envvars/],
    ["a PidFile in a missing directory", ["-t", ...hosts, "-c", "PidFile absent/pid"], 0, /warning: .*absent\/pid/],
    ["a missing certificate once", ["serve", "--cert", site.path("absent.pem")], 1, /^[^\n]*absent\.pem[^\n]*\n$/],
    ["a misspelled command", ["serv"], 2, /did you mean serve\?/],
    ["no configuration", ["-d", site.path("logs")], 2, /no httpd\.conf.*pinion serve/],
    ["a missing file", ["-t", "-f", site.path("absent.conf")], 1, /absent\.conf/],
    ["a log in a missing directory", ["-t", ...hosts, "-c", "ErrorLog absent/error.log"], 1, /absent/],
  ]) {
    it(`explains ${fault}`, async () => {
      const { status, stderr } = await pinion(args);
      assert.equal(status, expected);
      assert.match(stderr, cause);
      assert.doesNotMatch(stderr, /^ +at /m);
    });
  }
});

import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { describe, test } from "node:test";
import { append, associative } from "../../dist/src/config/declarations.js";
import { NameTable } from "../../dist/src/config/host-table.js";
import { restoreConfiguration } from "../../dist/src/config/load.js";
import { allNodes } from "../../dist/src/config/packed-hosts.js";
import { Section } from "../../dist/src/config/scope.js";
import { certificate } from "../support/certificates.js";
import { sharedServer } from "../support/server.js";
import { load } from "./load.js";

const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const lines = (count, make) => upTo(count).map(make).join("\n");
const host = (name, body = "") => `<VirtualHost *>\nServerName ${name}\n${body}\n</VirtualHost>\n`;

describe("a setting that many lines add to", () => {
  test("copies each item only a few times", () => {
    let copies = 0;
    const counting = associative((first, second) => {
      copies += first.length + second.length;
      return append(first, second);
    });
    const [module, section] = [{ merge: { items: counting } }, new Section()];
    for (const item of upTo(4096)) section.add(module, { items: [item] });
    assert.deepEqual(section.get(module).items, upTo(4096));
    assert.equal(copies, 4096 * Math.log2(4096));
  });

  test("can be read between lines, and what was read does not change", () => {
    const [module, section] = [{ merge: { items: append } }, new Section()];
    const seen = [[1], [2], [3], undefined, [4], [5]].map((items) => {
      section.add(module, { items });
      return section.get(module).items;
    });
    assert.deepEqual(seen, [[1], [1, 2], [1, 2, 3], undefined, [4], [4, 5]]);
  });

  test("is joined line by line by a module's own combiner", () => {
    const [module, section] = [{ repeat: { text: (first, second) => `(${first}${second})` } }, new Section()];
    for (const text of "abcd") section.add(module, { text });
    assert.equal(section.get(module).text, "(((ab)c)d)");
  });
});

test("the first host written that has a name gets it, by wildcard or not", () => {
  const aliases = [["*.b.test"], ["x.b.test", "*.test"], ["?.org", "y.test"], ["*.org", "*.b.test"]];
  const table = new NameTable(aliases.map((names) => ({ name: "none", aliases: names })));
  const names = ["x.b.test", "y.x.b.test", "b.test", "y.test", "a.org", "ab.org", "test"];
  assert.deepEqual(
    names.map((name) => table.positionOf(name)),
    [0, 0, 1, 1, 2, 3, 4],
  );
});

describe("packed virtual hosts", () => {
  const isPacked = ({ snapshot }) =>
    snapshot.nodes
      .filter((node) => typeof node === "number" || node.name === "<VirtualHost")
      .map((node) => typeof node === "number");

  test("leave out those that others depend on, that precede such a line, or that have a ServerPath", async (t) => {
    const filter = "ExtFilterDefine same cmd=/bin/cat";
    const { configuration, errors } = await load(
      t,
      host("a") + host("b", filter) + host("c") + host("d", "ServerPath /d") + host("e"),
    );
    assert.deepEqual(errors, []);
    assert.deepEqual(isPacked(configuration), [false, false, true, false, true]);
    const restored = await restoreConfiguration(structuredClone(configuration.snapshot));
    assert.deepEqual(
      restored.servers.map(({ index, name }) => `${index}${name}`),
      ["0localhost", "1a", "2b", "3c", "4d", "5e"],
    );
  });

  test("keep each directive's file and line", async (t) => {
    const { configuration } = await load(t, host("a", "Include more.conf"), {
      files: { "more.conf": "\n\nServerAdmin x" },
    });
    const { children } = allNodes(configuration.snapshot).at(-1);
    assert.deepEqual(
      children.map(({ origin }) => `${origin.file.split("/").at(-1)}:${origin.line}`),
      ["httpd.conf:2", "more.conf:3"],
    );
  });
});

test("among hosts with equal TLS settings, each faulty certificate or key is named", async (t) => {
  const [good, other] = [await certificate("CN=a"), await certificate("CN=b")];
  const weak = await certificate("CN=c", { type: "rsa" });
  const stray = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });
  const files = {
    good: good.cert + good.key,
    wrong: other.cert + stray,
    damaged: other.cert.replace("MII", "AAA") + other.key,
    weak: weak.cert + weak.key,
  };
  const hosts = Object.keys(files).map((name) => host(name, `SSLEngine On\nSSLCertificateFile ${name}`));
  const { errors } = await load(t, `SSLCipherSuite HIGH:@SECLEVEL=3\n${hosts.join("")}`, { files });
  assert.equal(errors.length, 3, errors.join("\n"));
  assert.match(errors[0], /wrong holds no key for its certificate/);
  assert.match(errors[1], /damaged holds a damaged certificate/);
  assert.match(errors[2], /OpenSSL refuses .*key too small/);
});

describe("a large configuration", () => {
  const body = `Header set X-Own "é \\"q\\""
    RedirectMatch ^/case$ http://new.test/case
    RewriteEngine On
    RewriteCond %{QUERY_STRING} a
    RewriteCond %{QUERY_STRING} b
    RewriteRule ^/both$ - [G]
    RewriteRule ^/always$ - [F]
    <Location /shut>
      Require all denied
    </Location>`;
  const server = sharedServer({
    files: {
      "htdocs/a.txt": "a",
      "htdocs/long/.htaccess": lines(5000, (at) => `Redirect /long/${at} http://new.test/long/${at}`),
    },
    config: `<Directory \${ROOT}/htdocs>\nAllowOverride All\n</Directory>
      ${host("before.test", body)}
      RegexDefaultOptions +ICASE
      ${host("eager.test", `${body}\nServerPath /eager`)}
      ${host("packed.test", body)}
      ${lines(1000, (at) => host(`${at}.test`, `Redirect /own http://new.test/host/${at}`))}
      Header set X-Main later
      ${lines(50_000, (at) => `Redirect /old/${at} http://new.test/${at}`)}
      Redirect /old/7 http://new.test/too-late`,
  });
  const locationOf = async (target, Host) => (await server.get(target, { Host })).headers.location;

  test("applies 50,000 lines in order, and 5,000 in .htaccess", async () => {
    for (const at of [0, 7, 25_000, 49_999])
      assert.equal(await locationOf(`/old/${at}`, "5.test"), `http://new.test/${at}`);
    assert.equal(await locationOf("/long/4999", "5.test"), "http://new.test/long/4999");
  });

  test("gives each host its own settings", async () => {
    for (const at of [999, 0, 500]) assert.equal(await locationOf("/own", `${at}.test`), `http://new.test/host/${at}`);
  });

  test("answers from a host that is compiled when asked for as from one compiled at start", async () => {
    const expected = { "/a.txt": 200, "/CASE": 302, "/both?ab": 410, "/both?a": 404, "/always": 403, "/shut": 403 };
    for (const Host of ["eager.test", "packed.test"]) {
      for (const [target, status] of Object.entries(expected))
        assert.equal(await server.status(target, { Host }), status, Host + target);
      const { headers } = await server.get("/a.txt", { Host });
      assert.deepEqual([Buffer.from(headers["x-own"], "latin1").toString(), headers["x-main"]], ['é "q"', "later"]);
    }
  });

  test("keeps RegexDefaultOptions from the hosts before it", async () => {
    assert.equal(await server.status("/CASE", { Host: "before.test" }), 404);
  });
});

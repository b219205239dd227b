/** The files that httpd's own htdigest, htdbm and httxt2dbm write. */
import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import fs from "node:fs";
import { before, describe, it } from "node:test";
import { promisify } from "node:util";
import { fetchBerkeleyDb } from "#src/api/dbm/berkeley-db.js";
import { DbmFault } from "#src/api/dbm/pages.js";
import { fetchSdbm } from "#src/api/dbm/sdbm.js";
import { basic, guarded, md5, pages } from "../auth/support.js";
import { sharedServer } from "../support/server.js";

const run = promisify(execFile);
const dbm = (path, file, ...lines) =>
  guarded(
    path,
    "AuthBasicProvider dbm",
    `AuthDBMUserFile \${ROOT}/${file}`,
    `AuthDBMGroupFile \${ROOT}/${file}`,
    ...lines,
  );

describe("password files and maps", () => {
  const server = sharedServer({
    config: [
      guarded("digest", "AuthType Digest", "AuthUserFile ${ROOT}/digests", "Require user ann"),
      guarded("digest/once", "AuthType Digest", "AuthDigestNonceLifetime 0"),
      dbm("digest-dbm", "map-default", "AuthType Digest", "AuthDigestProvider dbm", "Require valid-user"),
      ...["default", "SDBM", "GDBM"].flatMap((type) => [
        dbm(type, `users-${type}`, "Require dbm-group admins"),
        `RewriteMap ${type} dbm:\${ROOT}/map-${type}\nRewriteRule ^/map/${type}/(.*) /\${${type}:$1|nowhere} [R,L]\n`,
      ]),
      dbm("typed", "users-SDBM", "AuthDBMType SDBM", "Require valid-user"),
      dbm("mistyped", "users-SDBM", "AuthDBMType DB", "Require valid-user"),
      "RewriteEngine On",
    ].join(""),
    files: pages("digest", "digest/once", "digest-dbm", "default", "SDBM", "GDBM", "typed"),
  });
  const tool = (name, args, input) => execFileSync(name, args, { cwd: server.root, input, stdio: "pipe" });
  const writeMap = (type, name, lines) =>
    tool("httxt2dbm", ["-f", type, "-i", "-", "-o", name], lines.map((entry) => `${entry.join(" ")}\n`).join(""));
  const entries = [
    ...Array.from({ length: 30_000 }, (_, index) => [
      `${index % 7 ? "key" : "clé"}${index}`,
      `v${index}`.repeat(1 + (index % 9)),
    ]),
    ["ann:realm", md5("ann:realm:password")],
  ];
  /** httxt2dbm cuts a line before it could need an overflow page, and Perl's binding of the same library does not. */
  const writeLong = (name, pairs) =>
    tool(
      "perl",
      [
        "-MDB_File",
        "-e",
        `tie %h, "DB_File", "${name}" or die; /(\\S+) (\\S+)/ and $h{$1} = $2 while <STDIN>; untie %h`,
      ],
      pairs.map((pair) => `${pair.join(" ")}\n`).join(""),
    );
  const opened = (source) => ({ source, info: { size: source.length } });
  const read = (name) => opened(fs.readFileSync(server.path(name)));

  before(() => {
    // Without a terminal of its own, it reads the password from its input.
    tool("setsid", ["-w", "htdigest", "-c", "digests", "realm", "ann"], "password\npassword\n");
    for (const type of ["default", "SDBM", "GDBM"]) {
      const format = type === "default" ? [] : [`-T${type}`];
      tool("htdbm", ["-cbt", ...format, `users-${type}`, "ann", "password", "staff,admins:a note"]);
      tool("htdbm", ["-bBt", ...format, `users-${type}`, "bob", "password", "staff"]);
      writeMap(type, `map-${type}`, type === "GDBM" ? [["a", "b"]] : entries);
    }
  });

  it("lets curl log in with --digest", async () => {
    for (const path of ["digest", "digest/once", "digest-dbm"]) {
      const curl = (login) =>
        run("curl", ["-sf", "--digest", "-u", login, `http://127.0.0.1:${server.port}/${path}/?a=b`]);
      assert.equal((await curl("ann:password")).stdout, path);
      await assert.rejects(curl("ann:wrong"));
    }
  });

  for (const type of ["default", "SDBM"]) {
    it(`finds users and groups in htdbm's ${type} file, and sees an edit`, async () => {
      const status = (...login) => server.status(`/${type}/`, basic(...login));
      assert.deepEqual([await status("ann"), await status("ann"), await status("ann", "wrong")], [200, 200, 401]);
      assert.deepEqual([await status("bob"), await status("nobody")], [401, 401]);
      tool("htdbm", ["-x", `-T${type}`, `users-${type}`, "ann"]);
      assert.equal(await status("ann"), 401);
    });

    it(`finds every key of a large ${type} map`, async () => {
      const files = (type === "SDBM" ? ["map-SDBM.dir", "map-SDBM.pag"] : ["map-default"]).map(read);
      const fetch = (key) => (type === "SDBM" ? fetchSdbm : fetchBerkeleyDb)(...files, Buffer.from(key))?.toString();
      for (const [key, value] of entries) assert.deepEqual([fetch(key), fetch(`${key}!`)], [value, undefined]);
      const targetOf = async (key) => new URL((await server.get(`/map/${type}/${key}`)).headers.location).pathname;
      assert.deepEqual(await Promise.all(["key9", "cl%C3%A90", "none"].map(targetOf)), ["/v9", "/v0", "/nowhere"]);
    });
  }

  it("reads keys and values that lie on overflow pages", () => {
    const pairs = Array.from({ length: 400 }, (_, index) => [
      `${index}k`.repeat(1 + index * 4),
      `${index}v`.repeat(1 + (index % 50) * 100),
    ]);
    writeLong("long", pairs);
    const file = read("long");
    for (const [key, value] of pairs) assert.equal(fetchBerkeleyDb(file, Buffer.from(key)).toString(), value);
  });

  it("heeds AuthDBMType, and names a format that it does not read", async () => {
    assert.deepEqual(
      [await server.status("/typed/", basic("bob")), await server.status("/mistyped/", basic("bob"))],
      [200, 500],
    );
    assert.deepEqual([await server.status("/GDBM/", basic("ann")), await server.status("/map/GDBM/a")], [500, 500]);
    await server.logged(/users-GDBM is a GDBM file.*map-GDBM is a GDBM file/s);
  });

  it("reports a damaged file, whichever byte is wrong", () => {
    writeLong("small", [
      ["short", "v"],
      ["long", "v".repeat(6000)],
    ]);
    const { source } = read("small");
    assert.throws(() => fetchBerkeleyDb(opened(source.subarray(0, -1)), Buffer.from("short")), DbmFault);
    for (let at = 0; at < source.length; at++) {
      source[at] ^= 0xff;
      try {
        for (const key of ["short", "long"]) fetchBerkeleyDb(opened(source), Buffer.from(key));
      } catch (error) {
        assert.ok(error instanceof DbmFault, `byte ${at}: ${error.stack}`);
      }
      source[at] ^= 0xff;
    }
  });
});

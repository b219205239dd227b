import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { before, describe, it } from "node:test";
import sqlite from "node-sqlite3-wasm";
import { readMysqlParams, readPgsqlParams } from "#src/modules/dbd/params.js";
import { freePort, pinion } from "../support/command.js";
import { Server, sharedServer, startServer } from "../support/server.js";
import { SQL_CONFIG, SQL_FILES, SQL_TABLES, testSqlSite } from "./sql-site.js";
import { basic } from "./support.js";

describe("SQLite", () => {
  const server = sharedServer({
    config: `DBDriver sqlite3\nDBDParams \${ROOT}/users.db\n${SQL_CONFIG}`,
    files: SQL_FILES,
  });
  function query(sql) {
    const database = new sqlite.Database(server.path("users.db"));
    database.exec(sql);
    database.close();
  }
  before(() => query(SQL_TABLES));
  testSqlSite(() => ({ server, query }));

  it("gives 500 for a file that is missing or no database", async () => {
    server.write("users.db", "not a database, though long enough to hold the header of one".repeat(9));
    assert.equal(await server.status("/users/", basic("ann")), 500);
    server.remove("users.db");
    assert.equal(await server.status("/users/", basic("ann")), 500);
    await server.logged(/the database failed: .*users\.db/);
    assert.ok(!fs.existsSync(server.path("users.db")));
  });
});

describe("a database server that fails", () => {
  it("gives 500 if it is down or never answers, while other requests go on", async (t) => {
    const silent = net.createServer((socket) => socket.resume().on("error", () => {})).listen(0, "127.0.0.1");
    t.after(() => silent.close());
    await once(silent, "listening");
    const ports = { down: await freePort(), hung: silent.address().port };
    const hosts = ["mysql", "pgsql"].flatMap((driver) => Object.keys(ports).map((state) => [driver, state]));
    const hostOf = ([driver, state]) => `<VirtualHost *>\nServerName ${driver}.${state}\nDBDriver ${driver}
      DBDParams "host=127.0.0.1 port=${ports[state]} user=u"\nDBDMax 1\nRewriteEngine On\nRewriteOptions Inherit\n</VirtualHost>\n`;
    const server = await startServer(t, {
      config: `Timeout 1\n${SQL_CONFIG}${hosts.map(hostOf).join("")}`,
      files: SQL_FILES,
    });
    const asked = hosts.flatMap((host) =>
      ["/users/", "/not-banned/", "/map/one"].map((path) =>
        server.status(path, { ...basic("ann"), Host: host.join(".") }),
      ),
    );
    assert.equal(await server.status("/open.txt"), 200);
    assert.deepEqual(await Promise.all(asked), Array(12).fill(500));
    assert.match(await server.logged(/did not answer within 1 seconds/), /ECONNREFUSED/);
  });
});

describe("the configuration of a database", () => {
  it("reads parameters as each driver's library does", () => {
    assert.deepEqual(readMysqlParams("host=db,user=a;password=b|dbname = c"), {
      host: "db",
      user: "a",
      pass: "b",
      dbname: "c",
    });
    assert.deepEqual(readPgsqlParams(String.raw`user = a password='it\'s x' port=5`), {
      user: "a",
      password: "it's x",
      port: "5",
    });
    assert.deepEqual(readPgsqlParams("postgresql://a:b%40+&@[::1]:5/c?sslmode=require"), {
      user: "a",
      password: "b@+&",
      host: "::1",
      port: "5",
      dbname: "c",
      sslmode: "require",
    });
  });

  it("names a fault under -t", async (t) => {
    const server = new Server({
      config: `DBDriver pgsql\nDBDParams "pasword=secret"\nDBDriver oracle
        <Location />\nAuthDBDUserPWQuery "SELECT a FROM b WHERE c = '%s'"\nAuthzDBDQuery "SELECT %s, %s"\nAuthDBMType GDBM\n</Location>`,
    });
    t.after(() => server.remove());
    const { status, stderr } = await pinion(["-t", "-f", server.path("httpd.conf")]);
    assert.equal(status, 1);
    for (const fault of [/not "pasword"/, /"oracle" is not/, /in quotes/, /at most 1 %s/, /not GDBM/])
      assert.match(stderr, fault);
    assert.doesNotMatch(stderr, /secret/);
  });
});

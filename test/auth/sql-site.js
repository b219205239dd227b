/** One site and its tests, for every kind of database. */
import assert from "node:assert/strict";
import { it } from "node:test";
import { basic, guarded, HASH, md5, pages } from "./support.js";

export const SQL_TABLES = `CREATE TABLE users (name VARCHAR(40), hash VARCHAR(80), digest VARCHAR(32), full_name VARCHAR(40), logins INT);
INSERT INTO users VALUES ('ann', '${HASH}', '${md5("ann:realm:password")}', 'Ann A', 0), ('bob', '${HASH}', NULL, NULL, 0),
  ('o''hara', '${HASH}', NULL, NULL, 0), ('zoë', '${HASH}', NULL, NULL, 0), ('none', NULL, NULL, NULL, 0), ('gone', '${HASH}', NULL, NULL, 0);
CREATE TABLE members (name VARCHAR(40), team VARCHAR(40));
INSERT INTO members VALUES ('ann', 'staff'), ('ann', 'admins'), ('bob', 'banned');
CREATE TABLE links (name VARCHAR(40), target VARCHAR(40));
INSERT INTO links VALUES ('one', 'first');`;

const area = (path, ...lines) =>
  guarded(
    path,
    "AuthBasicProvider dbd",
    'AuthDBDUserPWQuery "SELECT hash, full_name, logins FROM users WHERE name = %s"',
    'AuthzDBDQuery "SELECT team FROM members WHERE name = %s"',
    ...lines,
  );

export const SQL_CONFIG = `Header set X-User "%{AUTHENTICATE_FULL_NAME}e, %{AUTHENTICATE_LOGINS}e"
RewriteEngine On
RewriteMap links "dbd:SELECT target FROM links WHERE name = %s"
RewriteMap fast "fastdbd:SELECT target FROM links WHERE name = %s"
RewriteRule ^/map/(.*) /\${links:$1|nowhere} [R]
RewriteRule ^/fast/(.*) /\${fast:$1|nowhere} [R]
${[
  area("users", "Require valid-user"),
  area(
    "columns",
    'AuthDBDUserPWQuery "SELECT hash, 1, full_name AS hash FROM users WHERE name = %s"',
    "Require valid-user",
  ),
  area("admins", "Require dbd-group owners admins"),
  area("not-banned", "<RequireAll>\nRequire valid-user\nRequire not dbd-group banned\n</RequireAll>"),
  area(
    "faulty",
    'AuthzDBDQuery "SELECT a FROM missing"',
    "<RequireAll>\nRequire valid-user\nRequire not dbd-group a\n</RequireAll>",
  ),
  area("cached", "AuthnCacheProvideFor dbd", "Require valid-user").replace("Provider dbd", "Provider socache dbd"),
  area(
    "login",
    'AuthzDBDQuery "UPDATE users SET logins = logins + 1 WHERE name = %s"',
    "AuthzDBDLoginToReferer On",
    "Require dbd-login",
  ),
  area(
    "digest",
    "AuthType Digest",
    "AuthDigestProvider dbd",
    "Require valid-user",
    `AuthDBDUserRealmQuery "SELECT digest FROM users WHERE name = %s AND %s LIKE 'real%%'"`,
  ),
].join("")}`;

export const SQL_FILES = {
  "htdocs/open.txt": "",
  ...pages("users", "columns", "admins", "not-banned", "faulty", "cached", "login", "digest"),
};

/** `setting` gives the running `server`, and `query`, which runs SQL. */
export function testSqlSite(setting) {
  const get = (path, ...login) => setting().server.get(`/${path}/index.html`, basic(...login));
  const status = async (...request) => (await get(...request)).status;

  it("checks passwords, with a user's name only ever as a parameter", async () => {
    assert.equal((await get("users", "ann")).headers["x-user"], "Ann A, 0");
    for (const user of ["o'hara", "zoë"]) assert.equal(await status("users", user), 200, user);
    for (const user of ["nobody", "none", "x' OR name = 'ann", "%"])
      assert.equal(await status("users", user), 401, user);
    assert.equal(await status("users", "ann", "wrong"), 401);
  });

  it("takes the hash from the first column, whatever the others are named", async () => {
    assert.equal(await status("columns", "ann"), 200);
  });

  it("checks groups, and admits nobody if that fails", async () => {
    for (const path of ["admins", "not-banned"])
      assert.deepEqual([await status(path, "ann"), await status(path, "bob")], [200, 401]);
    assert.equal(await status("faulty", "ann"), 500);
  });

  it("sees a removed user at once, unless socache remembers the hash", async () => {
    for (const path of ["users", "users", "cached"]) assert.equal(await status(path, "gone"), 200);
    await setting().query("DELETE FROM users WHERE name = 'gone'");
    assert.deepEqual([await status("users", "gone"), await status("cached", "gone")], [401, 200]);
    assert.equal(await status("cached", "gone", "wrong"), 401);
  });

  it("records a login, and sends the user back", async () => {
    const { status, headers } = await setting().server.get("/login/index.html", { ...basic("ann"), Referer: "/back" });
    assert.deepEqual([status, headers.location], [302, "/back"]);
    assert.equal((await get("users", "ann")).headers["x-user"], "Ann A, 1");
  });

  it("looks keys up for rewrite rules, and with fastdbd only once", async () => {
    const targetOf = async (path) => new URL((await setting().server.get(path)).headers.location).pathname;
    assert.deepEqual(await Promise.all(["/map/one", "/fast/one", "/map/two", "/map/%ff"].map(targetOf)), [
      "/first",
      "/first",
      "/nowhere",
      "/nowhere",
    ]);
    await setting().query("UPDATE links SET target = 'changed'");
    assert.deepEqual([await targetOf("/map/one"), await targetOf("/fast/one")], ["/changed", "/first"]);
  });
}

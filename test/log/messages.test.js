import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { load } from "../config/load.js";
import { directory, named, section } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

describe("LogMessage", () => {
  const server = sharedServer({
    files: {
      ...named("a all quiet listed/a unlisted/a"),
      "htdocs/listed/.htaccess": 'LogMessage "from .htaccess"',
      "htdocs/unlisted/.htaccess": "LogMessage never",
    },
    config: [
      "LogLevel warn log_debug:info",
      `LogMessage "missed %{REQUEST_URI} for %{HTTP:X-Who}" "expr=%{REQUEST_STATUS} == 404"`,
      section("Location /all", "LogLevel log_debug:debug", "LogMessage step hook=all"),
      section("Location /quiet", "LogLevel log_debug:warn", "LogMessage never"),
      directory("listed", "AllowOverrideList LogMessage"),
      directory("unlisted", "AllowOverride All"),
    ].join("\n"),
  });

  it("logs each request for which its condition holds, and adds nothing to Vary", async () => {
    await server.get("/a", { "X-Who": "found" });
    await server.get("/quiet");
    for (const who of ["one", "one", "one", "two"])
      assert.equal((await server.get("/none", { "X-Who": who })).headers.vary, undefined);
    const log = await server.logged(/for two/);
    assert.equal(log.match(/log_debug:info.* missed \/none for one$/gm).length, 3);
    assert.doesNotMatch(log, /found|never/);
  });

  it("names each hook and its line at level debug", async () => {
    await server.get("/all");
    const log = await server.logged(/step \(log_transaction/);
    assert.deepEqual(
      [...log.matchAll(/step \((\w+) hook, .*httpd\.conf:\d+\)/g)].map(([, hook]) => hook),
      "translate_name check_access check_access_ex type_checker fixups insert_filter handler log_transaction".split(
        " ",
      ),
    );
  });

  it("stands in .htaccess only by AllowOverrideList", async () => {
    assert.deepEqual([await server.status("/listed/a"), await server.status("/unlisted/a")], [200, 500]);
    await server.logged(/from \.htaccess.*needs "AllowOverrideList LogMessage"/s);
  });

  it("refuses an unknown hook or parameter", async (t) => {
    const { errors } = await load(t, "LogMessage a hook=later\nLogMessage two words");
    assert.match(errors.join("\n"), /the hook "later" is none of all, .*\n.*"words" is not understood/);
  });
});

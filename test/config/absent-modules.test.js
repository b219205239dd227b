import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { load } from "./load.js";

const SECURITY = "LoadModule security2_module modules/mod_security2.so";

describe("a module that Pinion lacks", () => {
  it("is loaded with a warning", async (t) => {
    const { errors, warnings } = await load(t, SECURITY);
    assert.deepEqual(errors, []);
    assert.match(warnings.join("\n"), /no module security2_module.*firewall/);
  });

  it("is found by IfModule, so the protection that it guards is refused and not skipped", async (t) => {
    const { errors } = await load(t, `${SECURITY}\n<IfModule mod_security2.c>\nSecRuleEngine On\n</IfModule>`);
    assert.match(errors.join("\n"), /:3: .*SecRuleEngine.*mod_security2/);
  });

  it("has its directives found by IfDirective", async (t) => {
    const text = "<IfDirective SecRuleEngine>\nError found\n</IfDirective>";
    assert.match((await load(t, `${SECURITY}\n${text}`)).errors.join("\n"), /found/);
    assert.deepEqual((await load(t, text)).errors, []);
  });

  it("is found by its source file's name", async (t) => {
    const { errors } = await load(t, "LoadModule ldap_module x.so\n<IfModule util_ldap.c>\nError found\n</IfModule>");
    assert.match(errors.join("\n"), /found/);
  });

  it("does not displace the MPM if it is mpm_itk", async (t) => {
    const { errors } = await load(t, "LoadModule mpm_itk_module x.so\n<IfModule !event.c>\nError lost\n</IfModule>");
    assert.deepEqual(errors, []);
  });

  it("is an error if the file shows that its name is misspelt", async (t) => {
    const { errors } = await load(t, "LoadModule rewite_module modules/mod_rewrite.so");
    assert.match(errors.join("\n"), /did you mean rewrite_module\?/);
  });
});

it("a module whose job Pinion does anyway is loaded in silence", async (t) => {
  const names = ["slotmem_plain", "socache_dbm", "unixd", "logio", "version", "watchdog", "mpm_prefork"];
  const { errors, warnings } = await load(t, names.map((name) => `LoadModule ${name}_module x.so`).join("\n"));
  assert.deepEqual([...errors, ...warnings.filter((warning) => warning.includes("module"))], []);
});

describe("what httpd has retired is an error that gives today's line", () => {
  for (const [text, line] of [
    ["AuthAuthoritative Off", "AuthBasicAuthoritative Off"],
    ['AuthDBUserFile "/etc/my users"', 'AuthDBMUserFile "/etc/my users"'],
    ["Auth_MSQLpwd_table staff", 'AuthDBDUserPWQuery "SELECT password FROM staff WHERE name = %s"'],
    ["CookieLog clicks", 'CustomLog clicks "%{cookie}n \\"%r\\" %t"'],
    ["agentlog agents", 'CustomLog agents "%{User-Agent}i"'],
    ["RefererLog referers", 'CustomLog referers "%{Referer}i -> %U"'],
    ["ChildPerUserID ann staff 2", "SuexecUserGroup ann staff"],
    ["MCacheMaxObjectSize 4096", "CacheSocacheMaxSize 4096"],
    ["Port 8080", "Listen 8080"],
    ["LoadModule agent_log_module x.so", "LoadModule log_config_module modules/mod_log_config.so"],
  ]) {
    it(text, async (t) => assert.equal((await load(t, text)).errors[0]?.split("; write: ")[1], line));
  }
});

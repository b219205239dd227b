import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

const GONE = "Redirect 410 /";
const DENY = "Require all denied";

/** What the directory permits, its .htaccess file, and the status of a file there. */
const CASES = [
  ["AllowOverride None", "Nonsense", 200],
  ["AllowOverride All", GONE, 410],
  ["AllowOverride All", "Nonsense", 500],
  ["AllowOverride All", "DocumentRoot /", 500],
  ["AllowOverride All", "Include /dev/null", 500],
  ["AllowOverride All", "<Directory />\n</Directory>", 500],
  ["AllowOverride FileInfo", GONE, 410],
  ["AllowOverride FileInfo", DENY, 500],
  ["AllowOverride AuthConfig", DENY, 403],
  ["AllowOverride AuthConfig", "Deny from all", 500],
  ["AllowOverride Limit", "Deny from all", 403],
  ["AllowOverride Indexes", "DirectoryIndex a.txt", 200],
  ["AllowOverride Indexes", "Options +Indexes", 500],
  ["AllowOverride Options", "Options +ExecCGI", 200],
  ["AllowOverride Options", "Options +MultiViews", 500],
  ["AllowOverride Options=Indexes", "Options +Indexes", 200],
  ["AllowOverride Options=Indexes", "Options +MultiViews", 500],
  ["AllowOverride FileInfo Nonfatal=Override", `${DENY}\n${GONE}`, 410],
  ["AllowOverride FileInfo Nonfatal=Override", "Nonsense", 500],
  ["AllowOverride FileInfo Nonfatal=Unknown", `Nonsense\n${GONE}`, 410],
  ["AllowOverride FileInfo Nonfatal=Unknown", DENY, 500],
  ["AllowOverride FileInfo Nonfatal=All", `Nonsense\n${DENY}\n${GONE}`, 410],
  ["AllowOverride None\nAllowOverrideList Redirect", GONE, 410],
  ["AllowOverride None\nAllowOverrideList Redirect", "RedirectMatch 410 .", 500],
  ["AllowOverride AuthConfig\nAllowOverrideList Redirect", DENY, 403],
];

describe("what an .htaccess file may override", () => {
  const server = sharedServer({
    config: CASES.map(([permits], index) => `<Directory \${ROOT}/htdocs/${index}>\n${permits}\n</Directory>`).join(
      "\n",
    ),
    files: Object.fromEntries(
      CASES.flatMap(([, text], index) => [
        [`htdocs/${index}/.htaccess`, text],
        [`htdocs/${index}/a.txt`, "a"],
      ]),
    ),
  });

  for (const [index, [permits, text, status]] of CASES.entries()) {
    it(`${JSON.stringify(text)} under ${JSON.stringify(permits)} gives ${status}`, async () => {
      assert.equal(await server.status(`/${index}/a.txt`), status);
    });
  }
});

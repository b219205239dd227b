/** The supervisor's programs under ChrootDir. Needs root. */
import assert from "node:assert/strict";
import { it } from "node:test";
import { loading } from "../gateways/fcgid-support.js";
import { pinion } from "../support/command.js";
import { startServer } from "../support/server.js";
import { DEBIAN_PHP } from "./mod-php-support.js";

it("runs neither PHP nor fcgid's programs outside ChrootDir", {
  skip: process.getuid() !== 0 && "needs root",
}, async (t) => {
  const server = await startServer(t, {
    files: { "jail/www/a.php": "<?php echo 1;", "jail/www/a.fcgi": "#!/bin/sh\n" },
    config: `${loading("mime", "authz_core", "fcgid")}${DEBIAN_PHP}
      ChrootDir jail
      User nobody
      DocumentRoot /www
      Options +ExecCGI
      AddHandler fcgid-script .fcgi`,
  });
  for (const name of ["a.php", "a.fcgi"]) {
    assert.equal(await server.status(`/${name}`), 500);
    await server.logged(new RegExp(`failed for /${name}: .*outside ChrootDir`));
  }
  const { stderr } = await pinion(["-t", "-f", server.path("httpd.conf")]);
  assert.match(stderr, /PHP scripts will fail.*fcgid's programs will fail/s);
});

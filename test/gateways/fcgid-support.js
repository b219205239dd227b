import fs from "node:fs";

const source = fs.readFileSync(new URL("fastcgi-program.js", import.meta.url), "utf8");

export const loading = (...names) => names.map((name) => `LoadModule ${name}_module modules/mod_${name}.so\n`).join("");

/** Options for a server that has the program as /app.fcgi and as the wrapper of .page files. */
export const withFcgid = (config = "", files = {}) => ({
  files: {
    "program.mjs": source,
    "htdocs/app.fcgi": `#!/bin/sh\nexec ${process.execPath} ../program.mjs "$@"\n`,
    "htdocs/a.page": "",
    ...files,
  },
  config: `${loading("fcgid", "mime", "authz_core", "authz_user", "authn_core", "auth_basic")}
    AddHandler fcgid-script .fcgi .page .made
    Options +ExecCGI
    FcgidWrapper "\${ROOT}/htdocs/app.fcgi one 'two three'" .page
    ${config}`,
});

/** What the program knew of a request. */
export const seenBy = async (server, target, options) => JSON.parse((await server.request(target, options)).text);

/** Resolves once the program has a request in hand, to its process id and the response to come. */
export async function hold(server, name, path = "/app.fcgi") {
  const response = server.get(`${path}?hold-${name}`);
  const pattern = new RegExp(`hold-${name} in (\\d+);`);
  const pid = Number(pattern.exec(await server.logged(pattern))[1]);
  return { pid, response, release: () => process.kill(pid, "SIGUSR2") };
}

/** The system's crypt(3), for the hashes that only it knows. Node has no call for it, and Perl has. */
import { execFile } from "node:child_process";
import { Refusal } from "../../request/module.js";
import type { Request } from "../../request/request.js";

const PERL = "/usr/bin/perl";
/** Both come on the standard input, where no other user can see them. */
const SCRIPT = 'local $/; my ($hash, $password) = split /\\n/, <STDIN>, 2; print crypt($password // "", $hash)';
const TIMEOUT_MS = 10_000;

/** yescrypt, scrypt, and the older schemes of libxcrypt. */
export const SYSTEM_HASH = /^(\$(y|gy|7|sha1|md5(,rounds=\d+)?|2x|3)\$[!-~]+|_[./A-Za-z\d]{19})$/;

export const systemCrypt = (request: Request, password: string, hash: string): Promise<string> =>
  new Promise((resolve, reject) => {
    const child = execFile(
      PERL,
      ["-e", SCRIPT],
      { encoding: "latin1", env: {}, timeout: TIMEOUT_MS },
      (error, computed) => {
        if (!error) return resolve(computed);
        request.log(
          "error",
          "authn_core",
          `cannot check a password with ${PERL} (${error.code ?? error.signal}); set it with htpasswd -B`,
        );
        request.inputs.forbidCaching("a password could not be checked");
        reject(new Refusal(500));
      },
    );
    child.stdin?.on("error", () => {}).end(`${hash}\n${password}`, "latin1");
  });

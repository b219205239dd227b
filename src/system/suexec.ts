import fs from "node:fs";

/** Where Debian, Red Hat and httpd's own installation put it. */
const WRAPPERS = ["/usr/lib/apache2/suexec", "/usr/sbin/suexec", "/usr/local/apache2/bin/suexec"];
const SET_USER_ID = 0o4000;

/** Red Hat's has capabilities in place of the bit, and those cannot be read from here. */
function isWrapper(file: string): boolean {
  if (!fs.existsSync(file)) return false;
  const { uid, mode } = fs.statSync(file);
  return uid === 0 && ((mode & SET_USER_ID) !== 0 || file === "/usr/sbin/suexec");
}

/** httpd's set-user-ID wrapper, which runs a script as its owner. */
export const findSuexec = (): string | undefined => WRAPPERS.find(isWrapper);

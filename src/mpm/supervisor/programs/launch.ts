/**
 * Starts a FastCGI program on a socket of its own. A child has described the program, and has fewer rights than the
 * supervisor, so nothing of that description takes effect before the change of user.
 */
import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { checkRunnable } from "../../../gateway/runnable.js";
import { fromText, toBuffer, toText } from "../../../http/bytes.js";
import { type FastCgiProgram, OWN_FOLDER, SOCKET_NAME } from "../../../plan/program.js";
import type { Account } from "../../../system/accounts.js";

const BACKLOG = 4096;
const SETPRIV = "/usr/bin/setpriv";

/** Not /tmp by choice, from which many systems remove old files. */
export function makeFolder(): string {
  try {
    return fs.mkdtempSync("/dev/shm/pinion-");
  } catch {
    return fs.mkdtempSync(path.join(os.tmpdir(), "pinion-"));
  }
}

/** The folder and its files stay the supervisor's, so that a script cannot change its own settings. */
function furnish(folder: string, files: readonly (readonly [string, string])[], account: Account | undefined): void {
  const lend = (file: string, mode: number): void => {
    if (account) fs.chownSync(file, 0, account.gid);
    fs.chmodSync(file, account ? mode : mode & 0o700);
  };
  for (const [name, text] of files) {
    const file = path.join(folder, path.basename(name));
    fs.writeFileSync(file, toBuffer(text), { flag: "wx" });
    lend(file, 0o440);
  }
  lend(folder, 0o750);
}

/** Node accepts on whatever it listens on, so the socket is its own only during `use`. */
function withSocket<Result>(folder: string, account: Account | undefined, use: (fd: number) => Result): Result {
  const [bound, socketPath] = [path.join(folder, "new"), path.join(folder, SOCKET_NAME)];
  const server = net.createServer().on("error", () => {});
  try {
    server.listen({ path: bound, backlog: BACKLOG, exclusive: true });
    const fd = (server as { _handle?: { fd: number } })._handle?.fd;
    if (fd === undefined) throw new Error(`cannot listen on ${socketPath}`);
    fs.chmodSync(bound, 0o600);
    if (account) fs.chownSync(bound, account.uid, account.gid);
    // Closing removes the name that was bound.
    fs.renameSync(bound, socketPath);
    return use(fd);
  } finally {
    server.close();
  }
}

export function spawnAs(
  account: Account | undefined,
  [file = "", ...args]: readonly string[],
  variables: readonly (readonly [string, string])[],
  options: SpawnOptions & { readonly cwd: string },
): ChildProcess {
  if (!account?.otherGroups.length) {
    const env = { ...options.env, ...Object.fromEntries(variables) };
    return spawn(file, args, { ...options, env, uid: account?.uid, gid: account?.gid });
  }
  // Node would drop the other groups. setpriv starts as root, so the variables are set after it. nice keeps env from
  // reading a path with "=".
  const { uid, gid, otherGroups } = account;
  const identity = [`--reuid=${uid}`, `--regid=${gid}`, `--groups=${[gid, ...otherGroups]}`];
  const setting = ["/usr/bin/env", "-C", options.cwd, "--", ...variables.map((pair) => pair.join("="))];
  return spawn(SETPRIV, [...identity, ...setting, "/usr/bin/nice", "-n0", file, ...args], { ...options, cwd: "/" });
}

/** The process leads a group of its own. Its standard output and error are the caller's to read. */
export function launch(program: FastCgiProgram, folder: string, account: Account | undefined): ChildProcess {
  const inFolder = (bytes: string): string => bytes.replaceAll(OWN_FOLDER, () => fromText(folder));
  const asText = (bytes: string): string => toText(inFolder(bytes));
  checkRunnable(program.command[0] ?? "");
  const files = Object.entries(program.files).map(([name, text]) => [name, inFolder(text)] as const);
  const variables = Object.entries(program.environment).map(([name, value]) => [asText(name), asText(value)] as const);
  return withSocket(folder, account, (fd) => {
    furnish(folder, files, account);
    return spawnAs(account, program.command.map(asText), variables, {
      cwd: asText(program.directory),
      // PHP-FPM would tell systemd that it is the service's main process.
      env: program.inheritsEnvironment ? { ...process.env, NOTIFY_SOCKET: undefined } : {},
      stdio: [fd, "pipe", "pipe", fd],
      detached: true,
    });
  });
}

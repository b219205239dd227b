import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { request } from "./client.js";

const MARK = "PINION_TEST_ON_DEBIAN_COPY";

/** The shell stays as process 1, to reap the daemons. What a container adds to keep services down is no part of a server. */
const SET_UP = `set -e
ip link set lo up
mount -t tmpfs -o mode=755 run /run
mkdir -m 1777 /run/lock
for directory in /etc /usr/sbin /usr/lib/lsb /usr/local /var; do
  layers=/run/layers$directory
  mkdir -p $layers/upper $layers/work
  mount -t overlay -o lowerdir=$directory,upperdir=$layers/upper,workdir=$layers/work copy $directory
done
rm -f /usr/sbin/policy-rc.d
echo "127.0.0.1 localhost $(hostname)" > /etc/hosts
"$@"
exit $?`;

/**
 * Runs the calling test file again, on a copy of this Debian system: in namespaces with loopback alone, no other
 * processes, and system directories (those of SET_UP) whose changes end with it. It returns only there. It needs root.
 */
export function enterDebianCopy() {
  if (process.env[MARK] === String(process.ppid)) return;
  assert.equal(process.getuid(), 0, "this test needs root");
  const namespaces = ["--mount", "--net", "--pid", "--mount-proc", "--kill-child"];
  const { status } = spawnSync("unshare", [...namespaces, "sh", "-c", SET_UP, "sh", ...process.argv], {
    stdio: "inherit",
    env: { ...process.env, [MARK]: "1" },
  });
  process.exit(status ?? 1);
}

/** Runs a shell script. Resolves to its status, stdout and stderr. */
export async function shell(script, env = {}) {
  const child = spawn("sh", ["-ec", script], { env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  const textOf = async (stream) => Buffer.concat(await stream.toArray()).toString();
  const [stdout, stderr, [status]] = await Promise.all([
    textOf(child.stdout),
    textOf(child.stderr),
    once(child, "close"),
  ]);
  return { status, stdout, stderr };
}

/** Resolves to the output of a script that must succeed. */
export async function succeed(script, env) {
  const { status, stdout, stderr } = await shell(script, env);
  assert.equal(status, 0, `${script}\n${stdout}${stderr}`);
  return stdout;
}

/** The scripts in the report of `pinion migrate`. */
export function switchScripts(report) {
  const [over, back] = [/switch over.*\n((?: {2}.*\n)+)/, /switch back.*\n((?: {2}.*\n)+)/].map(
    (form) => form.exec(report)?.[1],
  );
  return { over, back };
}

/** The Server header of whatever answers on a port. */
export const serverOn = (port) =>
  request(port, "/").then(
    ({ headers }) => headers.server,
    () => "nothing",
  );

import { spawn } from "node:child_process";
import { once } from "node:events";
import net from "node:net";
import { fileURLToPath } from "node:url";

export const PINION = fileURLToPath(new URL("../../dist/src/cli/pinion.cjs", import.meta.url));

/** Starts `pinion`. `wrapper` is a command to run it through. Its output gathers in `stdout` and `stderr`. */
export function launch(args, { wrapper = [], ...options } = {}) {
  const [program, ...words] = [...wrapper, process.execPath, PINION, ...args];
  const child = spawn(program, words, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const run = { child, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name]?.setEncoding("utf8").on("data", (text) => {
      run[name] += text;
    });
  }
  run.exited = once(child, "close").then(([status, signal]) => ({ status, signal }));
  return run;
}

/** Runs `pinion` to its end. */
export async function pinion(args, options) {
  const run = launch(args, { timeout: 30_000, ...options });
  return { ...(await run.exited), stdout: run.stdout, stderr: run.stderr };
}

/** Resolves to the ports that a launched server announces. */
export function announcedPorts(run) {
  return new Promise((resolve, reject) => {
    run.child.stdout.on("data", () => {
      const line = /^Pinion is serving .*\n/m.exec(run.stdout)?.[0];
      if (line) resolve([...line.matchAll(/:(\d+)\//g)].map(([, port]) => Number(port)));
    });
    run.exited.then(() => reject(new Error(`pinion did not start: ${run.stderr}`)));
  });
}

export async function freePort() {
  const server = net.createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((closed) => server.close(closed));
  return port;
}

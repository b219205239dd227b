import { spawn } from "node:child_process";
import { once } from "node:events";
import readline from "node:readline";
import { until } from "./wait.js";

const RECEIVER = `import json, socket, sys
receiver = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
name = sys.argv[1]
receiver.bind("\\0" + name[1:] if name[0] == "@" else name)
print('"bound"', flush=True)
while True: print(json.dumps(receiver.recv(65536).decode("latin1")), flush=True)`;

/** A local datagram socket, which Node cannot make. Needs python3. A path that starts with "@" is an abstract name. */
export async function receiveDatagrams(t, path) {
  const child = spawn("python3", ["-c", RECEIVER, path], { stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "close");
  const stop = () => {
    child.kill("SIGKILL");
    return exited;
  };
  t.after(stop);
  const messages = [];
  readline.createInterface(child.stdout).on("line", (line) => messages.push(JSON.parse(line)));
  /** Resolves to the first message that matches, and forgets it and those before it. */
  const next = async (pattern) => {
    await until(() => messages.some((message) => pattern.test(message)), `a datagram like ${pattern}`);
    return messages.splice(0, messages.findIndex((message) => pattern.test(message)) + 1).at(-1);
  };
  await next(/^bound$/);
  return { next, stop, child };
}

/**
 * The RewriteMap programs that run as a user of their own, which only the supervisor can start. Each has a socket that
 * the children alone can reach, and each connection to that is the input and output of one process.
 */
import type { ChildProcessWithoutNullStreams } from "node:child_process";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { describeError } from "../../../config/disk.js";
import type { MapCommand, Policy } from "../../../config/policy.js";
import { toText } from "../../../http/bytes.js";
import { type Account, accountOf } from "../../../system/accounts.js";
import { makeFolder, spawnAs } from "./launch.js";

/** Each worker thread needs one. */
const MAX_PROCESSES = 1024;

export class MapPrograms {
  /** Each program's socket, by the JSON of its MapCommand. Undefined if the children can run every program themselves. */
  readonly sockets: Record<string, string> | undefined;
  private readonly folder: string | undefined;
  private readonly servers: net.Server[] = [];
  private readonly connections = new Set<net.Socket>();

  constructor(
    policy: Policy,
    private readonly logError: (text: string) => void,
  ) {
    const commands = new Map(
      policy.servers.flatMap(({ mapCommands = [] }) => mapCommands.map((one) => [JSON.stringify(one), one])),
    );
    if (commands.size === 0 || process.getuid?.() !== 0) return;
    const folder = makeFolder();
    const children = accountOf(policy);
    this.folder = folder;
    this.sockets = Object.fromEntries(
      [...commands].map(([key, command], index) => [
        key,
        this.listen(path.join(folder, String(index)), command, children),
      ]),
    );
    fs.chmodSync(folder, 0o711);
  }

  close(): void {
    for (const server of this.servers) server.close();
    for (const connection of this.connections) connection.destroy();
    if (this.folder !== undefined) fs.rmSync(this.folder, { recursive: true, force: true });
  }

  private listen(socketPath: string, command: MapCommand, children: Account | undefined): string {
    const server = net.createServer((connection) => this.run(command, connection));
    server.maxConnections = MAX_PROCESSES;
    server.on("error", (error) => this.report(command, error)).listen({ path: socketPath, exclusive: true });
    this.servers.push(server);
    fs.chmodSync(socketPath, 0o600);
    if (children) fs.chownSync(socketPath, children.uid, children.gid);
    return socketPath;
  }

  private run(command: MapCommand, connection: net.Socket): void {
    const hangUp = (): void => void connection.destroy();
    this.connections.add(connection.on("error", hangUp).on("close", () => this.connections.delete(connection)));
    try {
      const options = { cwd: "/", env: { ...process.env, NOTIFY_SOCKET: undefined } };
      const program = spawnAs(
        accountOf(command),
        command.words.map(toText),
        [],
        options,
      ) as ChildProcessWithoutNullStreams;
      program.on("error", (error) => this.report(command, error)).on("close", () => connection.end());
      program.stderr.setEncoding("latin1").on("data", (text: string) => this.logError(text.trimEnd()));
      connection.pipe(program.stdin.on("error", hangUp));
      program.stdout.pipe(connection);
      // A worker hangs up on a program that is stuck.
      for (const event of ["end", "close"]) connection.on(event, () => program.kill("SIGKILL"));
    } catch (error) {
      this.report(command, error);
      hangUp();
    }
  }

  private report({ words, user }: MapCommand, error: unknown): void {
    this.logError(`cannot run the RewriteMap program ${words[0]} as ${user}: ${describeError(error)}`);
  }
}

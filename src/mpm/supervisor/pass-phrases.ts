import { spawn } from "node:child_process";
import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { describeError } from "../../config/disk.js";
import { ConfigError } from "../../config/errors.js";
import type { LockedKey, Policy, ServerPolicy, TlsPolicy } from "../../config/policy.js";
import { toBuffer, toText } from "../../http/bytes.js";

/** Long enough for a program that asks a person. */
const PROGRAM_TIMEOUT_MS = 120_000;
const MAX_OUTPUT_BYTES = 8192;

function decrypt(key: string, passphrase: Buffer): KeyObject | undefined {
  try {
    return createPrivateKey({ key, passphrase });
  } catch {
    return undefined;
  }
}

/** Resolves to the first line that it prints, and to what to blame if that is not the phrase. */
function runProgram(
  { program, args, path }: LockedKey,
  signal: AbortSignal,
): Promise<{ phrase: Buffer; fault: string }> {
  const prompt = program.startsWith("|") ? `Private key ${path}\nEnter pass phrase:\n` : "";
  return new Promise((resolve) => {
    const child = spawn(toText(program.replace(/^\|/, "")), args, {
      stdio: [prompt ? "pipe" : "inherit", "pipe", "inherit"],
      signal,
    });
    child.stdin?.on("error", () => {}).write(toBuffer(prompt));
    let output = "";
    const end = (fault: string | undefined): void => {
      clearTimeout(timer);
      child.stdin?.destroy();
      child.stdout?.destroy();
      const [, line = ""] = /^(?:\xef\xbb\xbf)?([^\r\n]*)/.exec(output) ?? [];
      resolve({
        phrase: Buffer.from(line, "latin1"),
        fault: fault ?? `printed ${line ? "a wrong" : "no"} pass phrase`,
      });
    };
    const timer = setTimeout(() => {
      child.kill("SIGKILL");
      end(`did not end within ${PROGRAM_TIMEOUT_MS / 1000} seconds`);
    }, PROGRAM_TIMEOUT_MS);
    child.stdout?.on("data", (piece: Buffer) => {
      if (output.length < MAX_OUTPUT_BYTES) output += piece.toString("latin1");
      // One that is prompted goes on until its input ends.
      if (prompt && output.includes("\n")) end(undefined);
    });
    child.on("error", (error) => end(`could not be run: ${describeError(error)}`));
    child.on("close", (status, cause) => end(status === 0 ? undefined : `ended with ${cause ?? `status ${status}`}`));
  });
}

/** Opens encrypted keys with the help of SSLPassPhraseDialog's program. Children get the keys, and never a phrase. */
export class PassPhrases {
  /** Those that have opened a key. They are kept so that a restart needs nobody to type one again. */
  private readonly known: Buffer[] = [];
  private readonly stopping = new AbortController();

  async unlock(policy: Policy): Promise<Policy> {
    const servers: ServerPolicy[] = [];
    for (const server of policy.servers)
      servers.push(server.tls?.lockedKeys?.length ? { ...server, tls: await this.withOpenKeys(server.tls) } : server);
    return { ...policy, servers };
  }

  stop(): void {
    this.stopping.abort();
  }

  private async withOpenKeys({ lockedKeys = [], ...tls }: TlsPolicy): Promise<TlsPolicy> {
    const certificates = tls.context.cert as string[];
    const keys = [...(tls.context.key as string[])];
    for (const locked of lockedKeys) {
      const { index, path } = locked;
      const key = await this.open(keys[index] as string, locked);
      if (!new X509Certificate(certificates[index] as string).checkPrivateKey(key))
        throw new ConfigError(`the key in ${path} does not match its certificate`);
      keys[index] = key.export({ type: "pkcs8", format: "pem" }).toString();
    }
    return { ...tls, context: { ...tls.context, key: keys } };
  }

  private async open(pem: string, locked: LockedKey): Promise<KeyObject> {
    for (const phrase of this.known) {
      const key = decrypt(pem, phrase);
      if (key) return key;
    }
    const { phrase, fault } = await runProgram(locked, this.stopping.signal);
    const key = decrypt(pem, phrase);
    if (!key) throw new ConfigError(`cannot decrypt the key in ${locked.path}: ${locked.program} ${fault}`);
    this.known.push(phrase);
    return key;
  }
}

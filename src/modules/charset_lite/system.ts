/** The system's iconv program, for what iconv-lite lacks: EBCDIC, ISO-2022, //TRANSLIT and their kin. */
import { spawnSync } from "node:child_process";
import { type GatewayOutput, type Pieces, type Request, runProgram, serverSettings } from "../../api/index.js";

const ICONV = "/usr/bin/iconv";
/** iconv ends with a status at a character that it cannot translate. Only a signal marks the output as cut short. */
const SCRIPT = `${ICONV} -f "$1" -t "$2" || kill $$`;
const MAX_NAMES = 256;
const TIMEOUT_MS = 5000;

const known = new Map<string, boolean>();

export function systemHas(charset: string): boolean {
  if (!/^\w[\w.:/,+()-]{0,63}$/.test(charset)) return false;
  const has =
    known.get(charset) ??
    spawnSync(ICONV, ["-f", charset, "-t", "UTF-8"], { stdio: "ignore", timeout: TIMEOUT_MS }).status === 0;
  if (known.size >= MAX_NAMES) known.clear();
  known.set(charset, has);
  return has;
}

export const runIconv = (request: Request, input: Pieces, from: string, to: string): Promise<GatewayOutput> =>
  runProgram(request, {
    file: "/bin/sh",
    args: ["-c", SCRIPT, "iconv", from, to],
    directory: "/",
    variables: new Map(),
    input,
    timeoutMs: request.settings(serverSettings).timeoutMs,
    logError: (line) => request.log("error", "charset_lite", `cannot translate from ${from} to ${to}: ${line}`),
  });

/** `pinion firehose`: splits a recording of mod_firehose's into a file for each stream. */
import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { describeError } from "../config/disk.js";
import { fromText, toBuffer } from "../http/bytes.js";
import { type Fragment, FragmentReader } from "../log/fragments.js";
import { parseOrComplain } from "./options.js";
import { print, printError } from "./output.js";

const USAGE = `Usage: pinion firehose [-f FILE] [-o DIR] [-u UUID]... [PREFIX]...

Splits what the Firehose directives have recorded into UUID.request and UUID.response. A stream whose end is not in the
recording, or that has lost fragments, keeps the further ending .part. With a PREFIX, such as "POST" or "HTTP/1.1 500",
only the streams whose first fragment begins with one are written.

  -f, --file FILE              the recording (default: standard input)
  -o, --output-directory DIR   where the files go (default: the current directory)
  -u, --uuid UUID              only this connection or request`;

const OPTIONS = {
  file: { type: "string", short: "f" },
  "output-directory": { type: "string", short: "o" },
  // httpd's program takes -d, though its manual says -o.
  directory: { type: "string", short: "d" },
  uuid: { type: "string", short: "u", multiple: true },
  help: { type: "boolean", short: "h" },
} as const;

/** Recordings hold passwords and cookies. */
const PRIVATE = { mode: 0o600 };

class Splitter {
  lostFragments = 0;
  /** By their files' names. */
  private readonly streams = new Map<string, { nextCount: number; isWhole: boolean }>();

  constructor(
    private readonly directory: string,
    private readonly isWanted: (first: Fragment) => boolean,
  ) {}

  take(fragment: Fragment): void {
    const { uuid, direction, count, body, micros } = fragment;
    const file = path.join(this.directory, `${uuid}.${direction === "<" ? "request" : "response"}`);
    const part = `${file}.part`;
    const known = this.streams.get(file);
    if (!known && (body === "" || !this.isWanted(fragment))) return;
    const stream = known ?? { nextCount: 0, isWhole: true };
    this.lostFragments += Math.max(0, count - stream.nextCount);
    this.streams.set(file, { nextCount: count + 1, isWhole: stream.isWhole && count === stream.nextCount });
    fs.writeFileSync(part, toBuffer(body), { ...PRIVATE, flag: known ? "a" : "w" });
    if (body !== "") return;
    fs.utimesSync(part, micros / 1e6, micros / 1e6);
    if (this.streams.get(file)?.isWhole) fs.renameSync(part, file);
    this.streams.delete(file);
  }
}

const parse = (args: string[]) => parseOrComplain(() => parseArgs({ args, options: OPTIONS, allowPositionals: true }));

async function split({ values, positionals }: ReturnType<typeof parse>): Promise<void> {
  const directory = values["output-directory"] ?? values.directory ?? ".";
  const prefixes = positionals.map(fromText);
  const uuids = values.uuid?.map((uuid) => uuid.toLowerCase());
  const splitter = new Splitter(
    directory,
    ({ uuid, count, body }) =>
      (uuids?.includes(uuid.toLowerCase()) ?? true) &&
      (prefixes.length === 0 || (count === 0 && prefixes.some((prefix) => body.startsWith(prefix)))),
  );
  const reader = new FragmentReader();
  const input =
    values.file === undefined ? process.stdin : fs.createReadStream("", { fd: fs.openSync(values.file, "r") });
  fs.mkdirSync(directory, { recursive: true });
  for await (const piece of input)
    for (const fragment of reader.read(piece.toString("latin1"))) splitter.take(fragment);
  if (reader.skippedBytes > 0 || splitter.lostFragments > 0)
    printError(
      `pinion: warning: ${reader.skippedBytes} bytes are no part of a fragment, and ${splitter.lostFragments} fragments are missing`,
    );
}

export async function firehoseCommand(args: string[]): Promise<number> {
  const parsed = parse(args);
  try {
    if (parsed.values.help) print(USAGE);
    else await split(parsed);
    return 0;
  } catch (error) {
    const { path: name = parsed.values.file ?? "standard input" } = error as NodeJS.ErrnoException;
    printError(`pinion: ${fromText(name)}: ${describeError(error)}`);
    return 1;
  }
}

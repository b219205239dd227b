import { appendToFile } from "../../api/append-file.js";
import { formatTime, type GatewayOutput, type Pieces, type Request } from "../../api/index.js";
import { asBuffer } from "../../http/bytes.js";
import { withQuery } from "../../http/uri.js";

export interface LogSettings {
  readonly logFile: string | undefined;
  readonly maxLogBytes: number;
  readonly maxLoggedBodyBytes: number;
}

/** Of a failed script's output, which may never end. */
const MAX_OUTPUT_BYTES = 1024 * 1024;

const asText = (piece: Uint8Array): string => asBuffer(piece).toString("latin1");

/** One request's entries in ScriptLog, in httpd's format. */
export class ScriptLog {
  private body = "";

  constructor(
    private readonly request: Request,
    private readonly settings: LogSettings,
  ) {}

  /** The same body, of which the start is kept for `writeFailure`. */
  watch(input: Pieces): Pieces {
    return this.settings.logFile === undefined ? input : this.keepStart(input);
  }

  writeError(status: number, text: string): void {
    this.write(status, `%error\n${text}\n`);
  }

  /** For a script that gave no valid head. `line` is where that went wrong, and `output` has what followed. */
  async writeFailure(status: number, line: string | undefined, output: GatewayOutput | undefined): Promise<void> {
    if (this.settings.logFile === undefined) return;
    const { headersIn, method } = this.request;
    let rest = "";
    while (rest.length < MAX_OUTPUT_BYTES) {
      const piece = await output?.read().catch(() => undefined);
      if (!piece) break;
      rest += asText(piece);
    }
    const fields = headersIn.names().map((name) => `${name}: ${headersIn.get(name)}\n`);
    const body = this.body && (method === "POST" || method === "PUT") ? `\n${this.body}\n` : "";
    const response = `%response\n${line ? `${line}\n` : ""}${rest && `%stdout\n${rest}\n`}`;
    this.write(status, `%request\n${fields.join("")}${body}${response}`);
  }

  private async *keepStart(input: Pieces): AsyncGenerator<Uint8Array> {
    for await (const piece of input) {
      this.body += asText(piece.subarray(0, this.settings.maxLoggedBodyBytes - this.body.length));
      yield piece;
    }
  }

  private write(status: number, details: string): void {
    const { request } = this;
    const { logFile, maxLogBytes } = this.settings;
    if (logFile === undefined || request.exchange.steps) return;
    request.inputs.forbidCaching("ScriptLog records it");
    const time = formatTime("%a %b %d %T %Y", request.inputs.nowSecond() * 1000);
    const line = `${request.method} ${withQuery(request.path, request.query)} ${request.inputs.read("protocol")}`;
    // A name from a URL must not begin a line of its own.
    const file = request.filename?.replaceAll("\n", "\\n");
    const failure = appendToFile(logFile, `%% [${time}] ${line}\n%% ${status} ${file}\n${details}`, maxLogBytes);
    if (failure) request.log("warn", "cgi", `cannot write to the ScriptLog ${logFile}: ${failure}`);
  }
}

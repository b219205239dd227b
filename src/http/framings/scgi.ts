import type { Framing } from "./framing.js";
import { ScriptFraming } from "./script.js";

/** SCGI: a netstring of variables and then the body. The response ends with the connection. */
export class ScgiFraming extends ScriptFraming implements Framing {
  begin(bodyBytes = 0): void {
    let text = `CONTENT_LENGTH\0${bodyBytes}\0SCGI\x001\0`;
    for (const [name, value] of this.variables) text += `${name}\0${value.split("\0", 1)[0]}\0`;
    this.sink.writeText(`${text.length}:${text},`);
  }

  sendBody(piece: Uint8Array): void {
    this.sink.write(piece);
  }

  endBody(): void {}

  read(bytes: Buffer, start: number, end: number): void {
    this.readOutput(bytes, start, end);
  }

  endInput(): void {
    this.endOutput();
  }
}

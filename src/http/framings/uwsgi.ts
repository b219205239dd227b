import type { FramingSink } from "./framing.js";
import { HttpFraming } from "./http.js";
import type { Pairs } from "./script.js";

const MAX_PACKET_BYTES = 0xffff;

const lengthOf = ({ length }: string): string => String.fromCharCode(length & 0xff, length >> 8);
const sized = (text: string): string => lengthOf(text) + text;

/** The uwsgi protocol: one packet of variables and then the body. The response is HTTP. */
export class UwsgiFraming extends HttpFraming {
  constructor(
    sink: FramingSink,
    method: string,
    private readonly variables: Pairs,
    maxHeadBytes: number,
  ) {
    super(sink, `${method} `, maxHeadBytes, false);
  }

  override begin(bodyBytes: number | undefined): void {
    let text = bodyBytes === undefined ? "" : sized("CONTENT_LENGTH") + sized(String(bodyBytes));
    for (const [name, value] of this.variables) text += sized(name) + sized(value);
    if (text.length > MAX_PACKET_BYTES)
      return this.sink.refuse(
        "proxy_uwsgi",
        `its variables take ${text.length} bytes, and uwsgi allows ${MAX_PACKET_BYTES}`,
      );
    this.sink.writeText(`\0${lengthOf(text)}\0${text}`);
  }
}

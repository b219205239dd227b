import iconv from "iconv-lite";
import { asBuffer } from "../../http/bytes.js";

const countMarks = (text: string): number => text.split("?").length - 1;

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

/** iconv-lite writes U+FFFD for what it cannot read, but UTF-8 text may rightly hold that character. */
function strictDecoder(charset: string): Decoder {
  if (/^utf-?8$/i.test(charset)) {
    const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
    return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
  }
  const decoder = iconv.getDecoder(charset as iconv.Encoding, { stripBOM: /^utf-?(16|32)$/i.test(charset) });
  const check = (text = ""): string => {
    if (text.includes("\ufffd") && !/^(utf|ucs|gb18030)/i.test(charset))
      throw new Error(`the content is not valid ${charset}`);
    return text;
  };
  return { write: (bytes) => check(decoder.write(bytes)), end: () => check(decoder.end()) };
}

/** Converts a stream, wherever it is cut. Throws at a character that cannot be read or written. */
export class Recoder {
  private readonly decoder: Decoder;
  private readonly encoder: ReturnType<typeof iconv.getEncoder>;
  private readonly checker: Decoder;
  /** iconv-lite writes "?" for what it cannot write, so the output is read back for more of them than went in. */
  private marksOwed = 0;

  constructor(
    from: string,
    private readonly to: string,
  ) {
    this.decoder = strictDecoder(from);
    this.encoder = iconv.getEncoder(to as iconv.Encoding);
    this.checker = iconv.getDecoder(to as iconv.Encoding);
  }

  write(bytes: Uint8Array): Buffer {
    return this.encode(this.decoder.write(asBuffer(bytes)));
  }

  end(): Buffer {
    return Buffer.concat([this.encode(this.decoder.end() ?? ""), this.encoder.end() ?? Buffer.alloc(0)]);
  }

  private encode(text: string): Buffer {
    if (text === "") return Buffer.alloc(0);
    const bytes = this.encoder.write(text);
    this.marksOwed += countMarks(text) - countMarks(this.checker.write(bytes));
    if (this.marksOwed < 0) throw new Error(`the content has a character that ${this.to} lacks`);
    return bytes;
  }
}

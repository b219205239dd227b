/** The XML that the methods answer with. */
import type { Request } from "../../api/index.js";
import { reasonPhrase } from "../../http/status.js";
import { davTag, escapeXml } from "./xml.js";

export const XML_TYPE = 'text/xml; charset="utf-8"';
export const DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n';
/** A multistatus up to this long is sent whole. */
const PIECE_LENGTH = 64 * 1024;

export const statusTag = (status: number): string => davTag("status", `HTTP/1.1 ${status} ${reasonPhrase(status)}`);

export const propstat = (status: number, properties: readonly string[]): string =>
  `<D:propstat>\n<D:prop>\n${properties.map((one) => `${one}\n`).join("")}</D:prop>\n${statusTag(status)}\n</D:propstat>\n`;

export const response = (href: string, content: string): string =>
  `<D:response>\n${davTag("href", escapeXml(href))}\n${content}</D:response>\n`;

async function* inPieces(responses: AsyncIterable<string> | Iterable<string>): AsyncGenerator<string, void> {
  let piece = `${DECLARATION}<D:multistatus xmlns:D="DAV:">\n`;
  for await (const one of responses) {
    if (piece.length >= PIECE_LENGTH) {
      yield piece;
      piece = "";
    }
    piece += one;
  }
  yield `${piece}</D:multistatus>\n`;
}

/** A failure among the first responses is thrown. A later one cuts the connection, so no list passes for complete. */
export async function sendMultistatus(
  request: Request,
  status: number,
  responses: AsyncIterable<string> | Iterable<string>,
): Promise<number> {
  const pieces = inPieces(responses);
  const first = (await pieces.next()).value ?? "";
  const second = (await pieces.next()).value;
  async function* all(more: string): AsyncGenerator<string> {
    yield first + more;
    yield* pieces;
  }
  request.status = status;
  return request.send(second === undefined ? first : all(second), XML_TYPE);
}

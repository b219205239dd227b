import iconv from "iconv-lite";
import { type Body, chunksOf, FLUSH, GatewayFault, Refusal, type Request, type Segment } from "../../api/index.js";
import { bytesOf } from "../../api/pieces.js";
import { Recoder } from "./recoder.js";
import { runIconv, systemHas } from "./system.js";

type Direction = "request" | "response";

interface Translation {
  readonly what: Direction;
  readonly from: string;
  readonly to: string;
}

function refusal(request: Request, what: Direction, { message }: Error): Refusal {
  request.log("error", "charset_lite", `cannot translate the ${what}'s body: ${message}`);
  return new Refusal(what === "request" ? 400 : 500);
}

/** Without a piece, it gives the last bytes. */
function recode(request: Request, recoder: Recoder, what: Direction, piece?: Uint8Array): Uint8Array {
  try {
    return piece ? recoder.write(piece) : recoder.end();
  } catch (error) {
    throw refusal(request, what, error as Error);
  }
}

const libraryHas = (charset: string): boolean => iconv.encodingExists(charset) && !/^(hex|base64)$/i.test(charset);

export const isKnown = (charset: string): boolean => libraryHas(charset) || systemHas(charset);

async function* recoded(request: Request, body: Body, { what, from, to }: Translation): AsyncGenerator<Segment> {
  const recoder = new Recoder(from, to);
  for await (const chunk of chunksOf(body)) yield chunk === FLUSH ? FLUSH : recode(request, recoder, what, chunk);
  yield recode(request, recoder, what);
}

async function* recodedBySystem(
  request: Request,
  body: Body,
  { what, from, to }: Translation,
): AsyncGenerator<Segment> {
  try {
    const output = await runIconv(request, bytesOf(body), from, to);
    for (let piece = await output.read(); piece; piece = await output.read()) yield piece;
  } catch (error) {
    throw error instanceof GatewayFault ? refusal(request, what, error) : error;
  }
}

/** Undefined, and logged, if a character set is unknown. */
export function translate(request: Request, body: Body, translation: Translation): Body | undefined {
  const { from, to } = translation;
  if (libraryHas(from) && libraryHas(to)) return { kind: "stream", segments: recoded(request, body, translation) };
  request.inputs.forbidCaching("a program translates it");
  if (request.exchange.steps) return body;
  if (systemHas(from) && systemHas(to))
    return { kind: "stream", segments: recodedBySystem(request, body, translation) };
  request.log("error", "charset_lite", `AH01453: can't open translation ${from}->${to}`);
  return undefined;
}

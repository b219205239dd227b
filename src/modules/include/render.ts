/** Turns a document into the page that it describes, as fast as the client takes it. */

import { type Body, chunksOf, FLUSH, type Segment } from "../../api/index.js";
import { asBuffer, toBuffer } from "../../http/bytes.js";
import { carryOut } from "./elements.js";
import { Flow, isFlowControl } from "./flow.js";
import type { Page } from "./page.js";
import { type Element, ElementFault, Scanner } from "./scanner.js";

async function* partsOf({ settings }: Page, body: Body): AsyncGenerator<string | Element | typeof FLUSH> {
  const scanner = new Scanner(settings.startTag, settings.endTag);
  for await (const chunk of chunksOf(body)) {
    if (chunk === FLUSH) yield chunk;
    else yield* scanner.push(asBuffer(chunk).toString("latin1"));
  }
  yield* scanner.end();
}

async function* renderElement(page: Page, flow: Flow, element: Element): AsyncGenerator<Segment> {
  const showsFault = flow.isPrinting || element.name === "elif";
  try {
    if (isFlowControl(element)) await flow.follow(page, element);
    else if (flow.isPrinting)
      for await (const piece of carryOut(page, element)) yield typeof piece === "string" ? toBuffer(piece) : piece;
  } catch (error) {
    if (!(error instanceof ElementFault)) throw error;
    page.logError(error.message);
    if (showsFault) yield toBuffer(page.errorMessage);
  }
}

export async function* render(page: Page, body: Body): AsyncGenerator<Segment> {
  const flow = new Flow();
  for await (const part of partsOf(page, body)) {
    if (part === FLUSH) yield part;
    else if (typeof part !== "string") yield* renderElement(page, flow, part);
    else if (flow.isPrinting) yield toBuffer(part);
  }
  if (!flow.isPrinting) page.request.log("warn", "include", `AH01373: an if has no endif in ${page.request.filename}`);
}

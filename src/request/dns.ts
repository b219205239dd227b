/** Answers from DNS, which the phases may rest a plan on for a short while. */
import dns from "node:dns/promises";
import { lowerCase } from "../http/bytes.js";
import type { Request } from "./request.js";

/** How long an answer, and a plan that rests on it, is kept at most. */
const ANSWER_LIFETIME_MS = 5000;
const MAX_ANSWERS = 4096;

const answers = new Map<string, Promise<readonly string[]>>();

/** A lookup that fails has no results, as in httpd. */
export function resolve(request: Request, question: string, ask: () => Promise<string[]>): Promise<readonly string[]> {
  const key = `${request.inputs.nowRounded(ANSWER_LIFETIME_MS)} ${question}`;
  let answer = answers.get(key);
  if (!answer) {
    if (answers.size >= MAX_ANSWERS) answers.clear();
    answer = ask().catch(() => []);
    answers.set(key, answer);
  }
  return answer;
}

/** In lower case. */
export async function nameOfAddress(request: Request, address: string): Promise<string | undefined> {
  const [name] = await resolve(request, `reverse ${address}`, async () => [
    lowerCase((await dns.lookupService(address, 0)).hostname),
  ]);
  // The owner of an address chooses its name, and could choose one that reads as another address.
  return name === undefined || /^[\d.]*$|:/.test(name) ? undefined : name;
}

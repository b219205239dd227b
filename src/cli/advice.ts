/** What to type instead, for those who come with the habits of httpd and apachectl. */
import { didYouMean } from "../config/suggest.js";
import { SIGNALS } from "./control.js";

const WORDS = new Map([
  ...["start", ...Object.keys(SIGNALS)].map((action) => [action, `use "pinion -k ${action}"`] as const),
  ["reload", 'use "pinion -k graceful"'],
  ["configtest", 'use "pinion -t"'],
  ["status", "fetch /server-status (see docs/status.md)"],
  ["fullstatus", "fetch /server-status (see docs/status.md)"],
  ["version", 'use "pinion -v"'],
]);

/** The end of the complaint about a word that is none of the `commands`. */
export function adviceOnWord(word: string, commands: readonly string[]): string {
  const advice = word.endsWith(".conf") ? "name a configuration with -f" : WORDS.get(word);
  return advice === undefined ? didYouMean(word, commands) : `; ${advice}`;
}

/** A line to follow messages that show Debian's variables unexpanded, or none. */
export function adviceOnVariables(messages: readonly string[]): string[] {
  if (!messages.some((message) => message.includes("${APACHE_"))) return [];
  return ['apache2ctl sets the APACHE_ variables; for Pinion, run ". /etc/apache2/envvars" first'];
}

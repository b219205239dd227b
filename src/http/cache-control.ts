/** Cache-Control (RFC 9111 §5.2), in a request or a response. */
import { lowerCase } from "./bytes.js";
import { listHas, splitList } from "./fields.js";

/** RFC 9111 §1.2.2. */
const MAX_SECONDS = 2 ** 31;

export const parseSeconds = (text: string | undefined): number | undefined =>
  text !== undefined && /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) : undefined;

export class CacheControl {
  /** Names in lower case, and arguments without their quotes. */
  private readonly directives: (readonly [name: string, argument: string | undefined])[];

  /** As in httpd, `Pragma: no-cache` counts as that directive, also beside others. */
  constructor(value = "", pragma?: string) {
    this.directives = splitList(lowerCase(value)).map((member) => {
      const mark = member.indexOf("=");
      if (mark < 0) return [member, undefined];
      return [member.slice(0, mark), member.slice(mark + 1).replace(/^"(.*)"$/, "$1")];
    });
    if (listHas(pragma, "no-cache")) this.directives.push(["no-cache", undefined]);
  }

  /** Whether it is there without an argument. */
  has(name: string): boolean {
    return this.argumentsOf(name).includes(undefined);
  }

  /** RFC 9111 §4.2.1: of several the least counts, and what is no number makes a response stale. */
  seconds(name: string): number | undefined {
    const all = this.argumentsOf(name).map((argument) => parseSeconds(argument) ?? 0);
    return all.length > 0 ? Math.min(...all) : undefined;
  }

  /** The fields that `private` and `no-cache` keep out of a shared cache, in lower case. */
  get withheldFields(): string[] {
    return ["private", "no-cache"].flatMap((name) => this.argumentsOf(name)).flatMap((list = "") => splitList(list));
  }

  private argumentsOf(wanted: string): (string | undefined)[] {
    return this.directives.filter(([name]) => name === wanted).map(([, argument]) => argument);
  }
}

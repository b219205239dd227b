import type { FLUSH, Groups, Request } from "../../api/index.js";
import { ElementFault } from "./scanner.js";
import type { Settings } from "./settings.js";
import type { Variables } from "./variables.js";

/** Text is in byte strings. */
export type Piece = string | Uint8Array | typeof FLUSH;

/** The variables that an include element hands to its subrequest. */
export const inheritedVariables = new WeakMap<Request, Variables>();

/** A few `set` elements could otherwise double a value until memory ran out. */
const MAX_SUBSTITUTED_MIB = 1;

const SUBSTITUTION = /\\\$|\$\{([^}]*)\}|\$\{.*|\$(\w+)/gs;

/** The state of one document while it is parsed. */
export class Page {
  errorMessage: string;
  undefinedEcho: string;
  timeFormat: string;
  showsExactSizes = false;
  /** Of the last pattern that a condition tried. */
  groups: Groups = [];

  constructor(
    readonly request: Request,
    readonly settings: Settings,
    readonly variables: Variables,
  ) {
    this.errorMessage = settings.errorMessage;
    this.undefinedEcho = settings.undefinedEcho;
    this.timeFormat = settings.timeFormat;
  }

  read(name: string): string | undefined {
    if (!/^\d$/.test(name)) return this.variables.get(name);
    // As in httpd, the groups of an ap_expr match reach only later conditions.
    return name === "0" || this.settings.usesLegacyExpressions ? this.groups[Number(name)] : undefined;
  }

  /** Substitutes variables. With `keepsUnknown`, one that is not set stays as written, for a shell to read. */
  expand(text: string, keepsUnknown = false): string {
    let substitutedBytes = 0;
    return text.replace(SUBSTITUTION, (whole, braced: string | undefined, bare: string | undefined) => {
      const name = braced ?? bare;
      if (whole === "\\$" || name === "") return "$";
      if (name !== undefined) {
        const value = this.read(name) ?? (keepsUnknown ? whole : "");
        substitutedBytes += value.length;
        if (substitutedBytes <= MAX_SUBSTITUTED_MIB << 20) return value;
        throw new ElementFault(`variables expand to more than the limit of ${MAX_SUBSTITUTED_MIB} MiB at ${whole}`);
      }
      this.logError(`AH01333: the variable ${whole} has no closing brace`);
      return "";
    });
  }

  async lookUp(kind: "file" | "virtual", target: string, method = "GET"): Promise<Request> {
    const { request, variables } = this;
    variables.countSubrequest();
    if (request !== variables.request) request.env.copyFrom(variables.request.env);
    const found = await (kind === "file" ? request.lookUpFile(target) : request.lookUp(target, undefined, method));
    inheritedVariables.set(found, variables);
    return found;
  }

  logError(cause: string): void {
    this.request.log("error", "include", `${cause}, in ${this.request.filename}`);
  }
}

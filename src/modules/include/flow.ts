/** if, elif, else and endif. */
import { type Condition, ConfigError, compileCondition, type Request } from "../../api/index.js";
import { holdsInLegacySyntax } from "./legacy-expression.js";
import type { Page } from "./page.js";
import { type Element, ElementFault } from "./scanner.js";

const MAX_COMPILED = 1024;
const compiled = new Map<string, Condition>();
const pages = new WeakMap<Request, Page>();

const pageVariable = (name: string, request: Request): string | undefined => pages.get(request)?.read(name);
const functions = { v: pageVariable, reqenv: pageVariable, env: pageVariable };

function conditionOf(source: string): Condition {
  const condition =
    compiled.get(source) ??
    compileCondition(source, {
      isRestricted: true,
      noVary: true,
      needsGroups: true,
      place: { context: "directory" },
      functions,
    });
  if (compiled.size >= MAX_COMPILED) compiled.clear();
  compiled.set(source, condition);
  return condition;
}

function sourceOf({ name, attributes }: Element): string {
  const [key, source] = attributes[0] ?? [];
  if (attributes.length === 1 && key === "expr" && source !== undefined) return source;
  throw new ElementFault(`${name} takes one attribute, expr`);
}

async function holds(page: Page, source: string): Promise<boolean> {
  try {
    if (page.settings.usesLegacyExpressions) return await holdsInLegacySyntax(page, source);
    pages.set(page.request, page);
    return (
      (await conditionOf(source)(page.request, page.groups, (groups) => {
        page.groups = groups;
      })) !== undefined
    );
  } catch (error) {
    throw error instanceof ConfigError ? new ElementFault(`AH01337: in "${source}": ${error.message}`) : error;
  }
}

export const isFlowControl = ({ name }: Element): boolean => /^(if|elif|else|endif)$/.test(name);

export class Flow {
  isPrinting = true;
  private hasTakenBranch = true;
  /** How many if elements are open within a branch that is left out. */
  private skippedDepth = 0;

  async follow(page: Page, element: Element): Promise<void> {
    const { name, attributes } = element;
    if (name === "if" && !this.isPrinting) this.skippedDepth++;
    else if (name === "if") await this.test(page, element, false);
    else if (name !== "elif" && attributes.length > 0) throw new ElementFault(`${name} takes no attributes`);
    else if (this.skippedDepth > 0) this.skippedDepth -= name === "endif" ? 1 : 0;
    else if (name === "endif") this.enter(true);
    else if (name === "elif") await this.test(page, element, this.hasTakenBranch);
    else if (this.hasTakenBranch) this.isPrinting = false;
    else this.enter(true);
  }

  /** After a faulty condition, no branch is shown. */
  private async test(page: Page, element: Element, isSettled: boolean): Promise<void> {
    this.isPrinting = false;
    this.hasTakenBranch = true;
    const source = sourceOf(element);
    if (!isSettled) this.enter(await holds(page, source));
  }

  private enter(isTaken: boolean): void {
    this.isPrinting = isTaken;
    this.hasTakenBranch = isTaken;
  }
}

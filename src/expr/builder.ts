/** Turns a parsed expression into closures, and looks its names up. */
import type { Place } from "../config/arguments.js";
import { ConfigError } from "../config/errors.js";
import { didYouMean } from "../config/suggest.js";
import { lowerCase } from "../http/bytes.js";
import type { Request } from "../request/request.js";
import { extensionId, extensionValues } from "./certificate-extensions.js";
import {
  COMPARISONS,
  FILE_TESTS,
  FUNCTIONS,
  type StringFunction,
  sslRequireComparison,
  TEXT_TESTS,
} from "./functions.js";
import { type Groups, headerSubject, type Subject, subjectMatcher, subjectTest } from "./subject.js";
import type { Test, Word } from "./syntax.js";
import { clientCertificate } from "./tls-variables.js";
import { findVariable, VARIABLE_NAMES } from "./variables.js";

export interface ExpressionOptions {
  /** Keeps the request headers that it reads out of Vary. */
  readonly noVary?: boolean;
  /** Forbids what looks at files, for authors who may not. */
  readonly isRestricted?: boolean;
  /** Where it was written. An .htaccess file may not use file() or filesize(), which reach any file. */
  readonly place: Place;
  /** Set if the caller will use the groups of a match. */
  readonly needsGroups?: boolean;
  /** Compares texts as SSLRequire does. */
  readonly isSslRequire?: boolean;
  /** More variables, or other meanings for the usual ones. */
  readonly variable?: (name: string) => Subject | undefined;
  /** The same for functions, by name in lower case. */
  readonly functions?: Record<string, StringFunction>;
}

/** The state of one evaluation. */
export interface Run {
  readonly request: Request;
  groups: Groups;
  readonly vary: string[];
  readonly lookUps: Map<string, boolean> | undefined;
}

/** Evaluation is synchronous. One that needs a subrequest throws this, and is run again with the answer. */
export class NeedsLookUp {
  constructor(
    readonly operator: string,
    readonly target: string,
  ) {}

  async answer(request: Request): Promise<boolean> {
    // A subrequest for the URL that is being tested would never end.
    if (request.main?.uri === request.uri) return false;
    if (this.operator !== "-F") return (await request.lookUp(this.target)).status < 400;
    const found = await request.lookUpFile(this.target);
    return found.status < 300 && found.file !== undefined;
  }
}

const own = <Value>(table: Record<string, Value>, name: string): Value | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

const HEADER_FUNCTIONS = ["req", "http", "req_novary"];

/** mod_ssl's function, which knows the other variables and the request's headers too. */
const ssl: StringFunction = (name, request) =>
  (/^http:/i.test(name) ? headerSubject(name.slice("http:".length)) : findVariable(name))?.read(request);

function unknown(what: string, name: string, known: readonly string[]): never {
  throw new ConfigError(`unknown ${what} "${name}" in an expression${didYouMean(name, known)}`);
}

export class Builder {
  constructor(
    private readonly options: ExpressionOptions,
    private readonly needsGroups: boolean,
  ) {}

  word(word: Word): (run: Run) => string {
    const subject = this.subjectOf(word);
    if (subject) return this.varying(subject, subject.read);
    if (word.kind === "text") return () => word.text;
    if (word.kind === "group") return (run) => run.groups[word.number] ?? "";
    if (word.kind === "call") return this.call(word.name, this.word(word.argument));
    const parts = word.kind === "join" ? word.parts.map((part) => this.word(part)) : [];
    return (run) => parts.map((part) => part(run)).join("");
  }

  test(test: Test): (run: Run) => boolean {
    switch (test.kind) {
      case "constant":
        return () => test.value;
      case "not": {
        const inner = this.test(test.test);
        return (run) => !inner(run);
      }
      case "and":
      case "or": {
        const [left, right] = [this.test(test.left), this.test(test.right)];
        return test.kind === "and" ? (run) => left(run) && right(run) : (run) => left(run) || right(run);
      }
      case "unary":
        return this.unary(test.operator, test.word);
      case "binary":
        return this.binary(lowerCase(test.operator), test.left, test.right);
      case "in":
        return this.member(test.word, test.list);
      case "inCall":
        return this.extension(test);
      case "match":
        return this.match(test);
    }
  }

  private readsHeader(name: string): boolean {
    return HEADER_FUNCTIONS.includes(name) && !this.options.functions?.[name];
  }

  private subjectOf(word: Word): Subject | undefined {
    if (word.kind === "variable") {
      return (
        this.options.variable?.(word.name) ?? findVariable(word.name) ?? unknown("variable", word.name, VARIABLE_NAMES)
      );
    }
    if (word.kind !== "call" || word.argument.kind !== "text" || !this.readsHeader(lowerCase(word.name)))
      return undefined;
    const subject = headerSubject(word.argument.text);
    return lowerCase(word.name) === "req_novary" ? { ...subject, header: undefined } : subject;
  }

  private varying<Result>({ header }: Subject, evaluate: (request: Request) => Result): (run: Run) => Result {
    return (run) => {
      if (header !== undefined) run.vary.push(header);
      return evaluate(run.request);
    };
  }

  private restrict(name: string): void {
    if (this.options.isRestricted) throw new ConfigError(`${name} is not allowed in this expression`);
  }

  private call(written: string, argument: (run: Run) => string): (run: Run) => string {
    const name = lowerCase(written);
    if (name === "file" || name === "filesize") {
      this.restrict(name);
      if (this.options.place.permissions) throw new ConfigError(`${name}() is not allowed in an .htaccess file`);
    }
    if (this.readsHeader(name)) {
      return (run) => {
        const header = argument(run);
        if (name !== "req_novary") run.vary.push(header);
        return run.request.headersIn.get(header) ?? "";
      };
    }
    const apply =
      own({ ...FUNCTIONS, ssl, ...this.options.functions }, name) ??
      unknown("function", written, [...Object.keys(FUNCTIONS), ...HEADER_FUNCTIONS]);
    return (run) => apply(argument(run), run.request) ?? "";
  }

  /** Asks a fixed question of a word, by classification where the word allows it. */
  private ask(word: Word, id: string, holds: (value: string) => boolean): (run: Run) => boolean {
    const subject = this.subjectOf(word);
    if (subject) return this.varying(subject, subjectTest(subject, id, holds));
    const value = this.word(word);
    return (run) => holds(value(run));
  }

  private unary(operator: string, word: Word): (run: Run) => boolean {
    if (operator === "-R") return this.binary("-ipmatch", { kind: "variable", name: "REMOTE_ADDR" }, word);
    const textTest = own(TEXT_TESTS, operator);
    if (textTest) return this.ask(word, operator, textTest);
    const value = this.word(word);
    if (/^-[UAF]$/.test(operator)) {
      return (run) => {
        const target = value(run);
        const answer = run.lookUps?.get(operator + target);
        if (answer === undefined) throw new NeedsLookUp(operator, target);
        return answer;
      };
    }
    const fileTest = own(FILE_TESTS, operator) ?? unknown("operator", operator, []);
    this.restrict(operator);
    return (run) => fileTest(value(run), run.request);
  }

  private binary(operator: string, left: Word, right: Word): (run: Run) => boolean {
    const older = this.options.isSslRequire ? sslRequireComparison(operator) : undefined;
    const against = older ?? own(COMPARISONS, operator) ?? unknown("operator", operator, Object.keys(COMPARISONS));
    const pathText = operator === "==" || operator === "!=" ? this.subjectOf(left)?.pathText : undefined;
    if (pathText && right.kind === "text")
      return (run) => pathText(run.request).equals(right.text) === (operator === "==");
    if (right.kind === "text")
      return this.ask(left, `${older ? "ssl " : ""}${operator} ${right.text}`, against(right.text));
    if (operator === "-ipmatch") throw new ConfigError("-ipmatch and -R need a constant network");
    const [leftValue, rightValue] = [this.word(left), this.word(right)];
    return (run) => {
      const value = leftValue(run);
      return against(rightValue(run))(value);
    };
  }

  private member(word: Word, list: readonly Word[]): (run: Run) => boolean {
    const texts = list.flatMap((item) => (item.kind === "text" ? [item.text] : []));
    if (texts.length === list.length)
      return this.ask(word, `in ${JSON.stringify(texts)}`, (value) => texts.includes(value));
    const needle = this.word(word);
    const items = list.map((item) => this.word(item));
    return (run) => {
      const value = needle(run);
      return items.some((item) => item(run) === value);
    };
  }

  /** PeerExtList is the only function that gives a list. */
  private extension({ word, name, argument }: Extract<Test, { kind: "inCall" }>): (run: Run) => boolean {
    if (lowerCase(name) !== "peerextlist") unknown("list function", name, ["PeerExtList"]);
    if (argument.kind === "text" && !extensionId(argument.text))
      throw new ConfigError(`PeerExtList does not know "${argument.text}"; give the extension's number, as in "1.2.3"`);
    const [needle, extension] = [this.word(word), this.word(argument)];
    return (run) => {
      const certificate = run.request.isSecure ? clientCertificate(run.request, 0) : undefined;
      return certificate !== undefined && extensionValues(certificate, extension(run)).includes(needle(run));
    };
  }

  private match({ word, pattern }: Extract<Test, { kind: "match" }>): (run: Run) => boolean {
    // As in httpd, only a pattern that has groups sets $0 to $9.
    const setsGroups = this.needsGroups && pattern.groupCount > 0;
    const subject = this.subjectOf(word);
    const value = this.word(word);
    const find = subject
      ? this.varying(subject, subjectMatcher(subject, pattern, setsGroups))
      : (run: Run) => pattern.exec(value(run))?.groups;
    if (!setsGroups) return subject ? (run) => find(run) !== undefined : (run) => pattern.test(value(run));
    return (run) => {
      const groups = find(run);
      run.groups = groups ?? [];
      return groups !== undefined;
    };
  }
}

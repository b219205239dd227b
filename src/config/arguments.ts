import type { Catalog } from "./catalog.js";
import type { Compiler } from "./compiler.js";
import type { Context, Override } from "./declarations.js";
import { compilePattern, type Pattern, type PatternOptions } from "./pattern/index.js";
import { Section } from "./scope.js";
import { didYouMean } from "./suggest.js";
import type { Node } from "./syntax.js";
import { Words } from "./words.js";

/** @internal What AllowOverride and AllowOverrideList let an .htaccess file do. */
export interface Permissions {
  readonly overrides: ReadonlySet<Override>;
  /** Directives allowed by name, in lower case. */
  readonly directives: ReadonlySet<string>;
  /** The Options that it may name. */
  readonly options: number;
  /** Faults that are only logged. */
  readonly nonfatal: ReadonlySet<"Override" | "Unknown">;
}

/** Where a directive stands. */
export interface Place {
  readonly context: Exclude<Context, "anywhere">;
  /** The section's name without "Match" ("Directory", "Location", "Files"…), or ".htaccess". */
  readonly section?: string;
  /** The path or pattern that the section names. A directory's ends in a slash. */
  readonly path?: string;
  readonly isPattern?: boolean;
  /** Inside Limit or LimitExcept: whether it covers a method. */
  readonly coversMethod?: (method: string) => boolean;
  /** @internal Present in an .htaccess file. */
  readonly permissions?: Permissions;
  readonly outer?: Place;
  /** @internal The section of the server around it. Absent in an .htaccess file. */
  readonly server?: Section;
}

/** A directive's arguments, with its place and the means to read what they refer to. */
export class Arguments extends Words {
  /** @internal */
  constructor(
    node: Node,
    syntax: string,
    readonly place: Place,
    private readonly current: Section,
    private readonly compiler: Compiler,
    /** A user's module has no configurations that were written for httpd. */
    private readonly isStrict = false,
  ) {
    super(node, syntax);
  }

  /** @internal */
  get catalog(): Catalog {
    return this.compiler.catalog;
  }

  warn(message: string): void {
    this.compiler.problems.warn(this.origin, message);
  }

  /** @internal */
  protected override overlook(cause: string, outcome: string): void {
    if (this.isStrict) this.fail(cause);
    this.warn(`${this.node.name}: ${cause}; as in httpd, ${outcome}`);
  }

  /** A file's path, made absolute against ServerRoot. */
  path(): string {
    return this.resolve(this.word());
  }

  resolve(path: string): string {
    return this.compiler.resolve(path);
  }

  /** Reads a file once, with the supervisor's rights. Workers get the same bytes until the next restart. */
  readFile(path: string): Uint8Array {
    return this.compiler.readFile(path);
  }

  /** @internal Looks a host name up once, in the supervisor. Workers get the same addresses until the next restart. */
  addressesOf(host: string): readonly string[] {
    return this.compiler.addressesOf(host);
  }

  /** @internal The same for the names in a directory. */
  listDirectory(path: string): string[] {
    return this.compiler.listDirectory(path);
  }

  /** Warns if a path is not what it should be at start. */
  expect(path: string, kind: "file" | "directory"): void {
    if (this.compiler.lacks(path, kind)) this.warn(`${this.node.name}: ${path} is not a ${kind}`);
  }

  pattern(options?: PatternOptions): Pattern {
    return compilePattern(this.word(), options);
  }

  /** @internal A method that httpd knows or that RegisterHttpMethod, Limit or Script has named. */
  method(): string {
    const { methods } = this.catalog;
    const word = this.word();
    return methods.has(word) ? word : this.fail(`"${word}" is not a known method${didYouMean(word, methods)}`);
  }

  /** @internal A log's destination: an absolute path, or "|" and a command. */
  logTarget(): string {
    const word = this.word();
    if (/^\|*\$?[ \t]*$/.test(word)) this.fail("the log has no file or command");
    if (/^syslog(:|$)/i.test(word)) this.warn(`${this.node.name}: as in httpd, "${word}" is the name of a file here`);
    const target = word.startsWith("|") ? word : this.resolve(word);
    const { origins } = this.compiler.problems;
    if (!origins.has(target)) origins.set(target, this.origin);
    return target;
  }

  /** Fails inside any of these sections. As in httpd, RequireAll and its kin count as Limit. */
  forbidIn(...sections: readonly string[]): void {
    for (let place: Place | undefined = this.place; place; place = place.outer) {
      const kind = place.section?.replace(/^Require.*/, "Limit");
      if (kind && sections.includes(kind)) this.fail(`it cannot stand inside <${place.section}>`);
    }
  }

  /** @internal The same directive in the same place, as if its arguments were `text`. */
  withText(text: string): Arguments {
    return new Arguments({ ...this.node, text }, this.syntax, this.place, this.current, this.compiler, this.isStrict);
  }

  /** @internal Reads this section's contents as a section of their own. */
  section(place: Partial<Place>): Section {
    const section = new Section(this.node);
    // A spread with more fields after it would give each place a hidden class of its own.
    const server = place.context === "server" ? section : this.place.server;
    this.compiler.read(
      this.node.children ?? [],
      section,
      Object.assign({}, this.place, place, { server, outer: this.place }),
    );
    return section;
  }

  /** @internal Reads this section's contents as part of the section around it. */
  readInline(place: Partial<Place>): void {
    this.compiler.read(this.node.children ?? [], this.current, { ...this.place, ...place, outer: this.place });
  }
}

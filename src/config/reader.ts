import type { Permissions } from "./arguments.js";
import type { Catalog } from "./catalog.js";
import { refusalIn, resolvePath } from "./compiler.js";
import { kindOf, readFile } from "./disk.js";
import { ConfigError, type Origin, type Problems } from "./errors.js";
import { joinSections } from "./split-sections.js";
import { LINE_TOO_LONG, type Line, MAX_LINE_MIB, type Node, parseLines, parseSyntax } from "./syntax.js";
import { decodeText } from "./text.js";
import { Words } from "./words.js";

/** What reading has established so far; later lines, and .htaccess files, depend on it. */
export interface ReaderState {
  serverRoot: string;
  /** From -D and Define. A name without a value is only for IfDefine. */
  readonly defines: Map<string, string | undefined>;
  readonly environment: ReadonlyMap<string, string>;
  /** The file that LoadModule has given for each name. */
  readonly moduleFiles: Map<string, string>;
}

/** A file that was read, `depth` Includes down, because of that line of the file above it. */
export interface Included {
  readonly file: string;
  readonly depth: number;
  readonly line: number | undefined;
}

/** As in httpd. */
const MAX_INCLUDE_DEPTH = 128;
/** Of sections, files and macros together. */
const MAX_DEPTH = 400;
const MAX_INCLUDED_FILES = 500_000;
/** What macros, variables and files that are included again may add to what was written. */
const MAX_ADDED_LINES = 2_000_000;
const MAX_ADDED_MIB = 256;

/** First pass: substitutes variables and carries out Include, Define, IfModule and their kin. */
export class Reader {
  /** Whether a file exists, for IfFile. An .htaccess file's reader asks through the request. */
  exists = (path: string): boolean => kindOf(path) !== undefined;
  readonly includes: Included[] = [];
  private readonly including: string[] = [];
  private readonly included = new Set<string>();
  private addedLines = 0;
  private addedBytes = 0;
  private depth = 0;
  private hasGivenUp = false;

  constructor(
    readonly catalog: Catalog,
    readonly problems: Problems,
    readonly state: ReaderState,
    private readonly permissions?: Permissions,
  ) {}

  resolve(path: string): string {
    return resolvePath(this.state.serverRoot, path);
  }

  readFile(path: string, line?: number): Node[] {
    if (this.hasGivenUp) return [];
    if (this.including.includes(path)) throw new ConfigError(`${path} includes itself`);
    if (this.including.length > MAX_INCLUDE_DEPTH) this.giveUp(`Include is nested more than ${MAX_INCLUDE_DEPTH} deep`);
    this.includes.push({ file: path, depth: this.including.length, line });
    if (this.includes.length > MAX_INCLUDED_FILES) this.giveUp(`more than ${MAX_INCLUDED_FILES} files are included`);
    // Only the file that the command line names.
    const text = decodeText(readFile(path, { mayBePipe: this.depth === 0 }));
    if (this.included.has(path)) this.countAdded(text.length, text.match(/^[ \t]*[^\s#]/gm)?.length);
    this.included.add(path);
    this.including.push(path);
    try {
      return this.readText(text, path);
    } finally {
      this.including.pop();
    }
  }

  readText(text: string, file: string): Node[] {
    return joinSections(this.expand(parseSyntax(text, file, this.problems)), this.problems);
  }

  readMacro(lines: readonly Line[], file: string): Node[] {
    return this.expand(parseLines(lines, file, this.problems, true));
  }

  expand(nodes: readonly Node[]): Node[] {
    const expanded: Node[] = [];
    this.depth++;
    for (const node of nodes) {
      if (this.hasGivenUp) break;
      this.problems.guard(node.origin, () => {
        if (this.depth > MAX_DEPTH) this.giveUp(`sections, files and macros are nested more than ${MAX_DEPTH} deep`);
        for (const result of this.expandOne(node)) expanded.push(result);
      });
    }
    this.depth--;
    // Compiling what has piled up would only delay the refusal.
    return this.hasGivenUp ? [] : expanded;
  }

  /** To be called before text is made that nobody wrote, since a few lines can ask for any amount of it. */
  countAdded(bytes: number, lines = 0): void {
    this.addedBytes += bytes;
    this.addedLines += lines;
    const cause = "macros, variables and repeated Includes expand to more than the limit of";
    if (this.addedLines > MAX_ADDED_LINES) this.giveUp(`${cause} ${MAX_ADDED_LINES} lines`);
    if (this.addedBytes > MAX_ADDED_MIB << 20) this.giveUp(`${cause} ${MAX_ADDED_MIB} MiB`);
  }

  private giveUp(cause: string): never {
    this.hasGivenUp = true;
    throw new ConfigError(cause);
  }

  private expandOne(written: Node): readonly Node[] {
    const { origin, children, fault } = written;
    if (fault) this.problems.error(origin, fault);
    if (written.name.includes("${")) {
      const line = this.substitute(`${written.name} ${written.text}`, origin);
      if (!children && !line.includes("${")) {
        return this.expand(parseSyntax(line, origin.file, this.problems).map((node) => ({ ...node, origin })));
      }
    }
    // A macro's parameter may be written like a variable.
    const node =
      written.body || !written.text.includes("${")
        ? written
        : { ...written, text: this.substitute(written.text, origin) };
    const entry = this.catalog.find(node.name);
    // What .htaccess may not use is left for the compiler, which refuses it.
    if (!entry?.directive.expand || (this.permissions && refusalIn(this.permissions, entry))) {
      return [
        children
          ? {
              name: node.name,
              text: node.text,
              origin,
              children: joinSections(this.expand(children), this.problems),
              body: node.body,
            }
          : node,
      ];
    }
    const args = new Words(node, entry.directive.syntax);
    const expanded = entry.directive.expand(args, this);
    args.end();
    return expanded ?? [];
  }

  private substitute(text: string, origin: Origin): string {
    let { length } = text;
    return text.replace(/\$\{([^}]*)\}/g, (reference, name: string) => {
      const value = this.state.defines.get(name) ?? this.state.environment.get(name);
      // With a colon it is a RewriteMap lookup.
      if (value === undefined && !name.includes(":")) this.problems.warn(origin, `${reference} is not defined`);
      if (value === undefined) return reference;
      length += value.length - reference.length;
      if (length > MAX_LINE_MIB << 20) this.giveUp(LINE_TOO_LONG);
      this.countAdded(value.length);
      return value;
    });
  }
}

import type { Permissions } from "./arguments.js";
import type { Catalog } from "./catalog.js";
import { refusalIn, resolvePath } from "./compiler.js";
import { kindOf, readFile } from "./disk.js";
import { ConfigError, type Origin, type Problems } from "./errors.js";
import { decodeText, type Line, type Node, parseLines, parseSyntax } from "./syntax.js";
import { Words } from "./words.js";

/** What reading has established so far; later lines, and .htaccess files, depend on it. */
export interface ReaderState {
  serverRoot: string;
  /** From -D and Define. A name without a value is only for IfDefine. */
  readonly defines: Map<string, string | undefined>;
  readonly environment: ReadonlyMap<string, string>;
}

/** First pass: substitutes variables and carries out Include, Define, IfModule and their kin. */
export class Reader {
  /** Whether a file exists, for IfFile. An .htaccess file's reader asks through the request. */
  exists = (path: string): boolean => kindOf(path) !== undefined;
  private readonly including: string[] = [];

  constructor(
    readonly catalog: Catalog,
    readonly problems: Problems,
    readonly state: ReaderState,
    private readonly permissions?: Permissions,
  ) {}

  resolve(path: string): string {
    return resolvePath(this.state.serverRoot, path);
  }

  readFile(path: string): Node[] {
    if (this.including.includes(path)) throw new ConfigError(`${path} includes itself`);
    const text = decodeText(readFile(path));
    this.including.push(path);
    try {
      return this.readText(text, path);
    } finally {
      this.including.pop();
    }
  }

  readText(text: string, file: string): Node[] {
    return this.expand(parseSyntax(text, file, this.problems));
  }

  readLines(lines: readonly Line[], file: string): Node[] {
    return this.expand(parseLines(lines, file, this.problems));
  }

  expand(nodes: readonly Node[]): Node[] {
    const expanded: Node[] = [];
    for (const node of nodes) {
      this.problems.guard(node.origin, () => {
        for (const result of this.expandOne(node)) expanded.push(result);
      });
    }
    return expanded;
  }

  private expandOne(written: Node): readonly Node[] {
    const { origin, children } = written;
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
          ? { name: node.name, text: node.text, origin, children: this.expand(children), body: node.body }
          : node,
      ];
    }
    const args = new Words(node, entry.directive.syntax);
    const expanded = entry.directive.expand(args, this);
    args.end();
    return expanded ?? [];
  }

  private substitute(text: string, origin: Origin): string {
    return text.replace(/\$\{([^}]*)\}/g, (reference, name: string) => {
      const value = this.state.defines.get(name) ?? this.state.environment.get(name);
      // With a colon it is a RewriteMap lookup.
      if (value === undefined && !name.includes(":")) this.problems.warn(origin, `${reference} is not defined`);
      return value ?? reference;
    });
  }
}

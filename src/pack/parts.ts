/**
 * Divides a program into bundles, so that it loads only the code that it runs. The first has what the program imports
 * outright. Each `import()` begins another, as does a file that two of those share. No file is in two.
 */
import path from "node:path";
import type { Metafile, Plugin } from "esbuild";

const MODULE_FOLDER = /^src\/modules\/[^/]+/;

export class Parts {
  /** By file. */
  private readonly owners = new Map<string, string>();
  private readonly inputs: Metafile["inputs"];

  constructor(
    private readonly program: string,
    { inputs }: Metafile,
  ) {
    this.inputs = inputs;
    this.take(program, program);
    const own = new Map(this.owners);
    const lazy = Object.keys(inputs).flatMap((file) => this.importsOf(file, true));
    const roots = new Set(lazy.filter((file) => !own.has(file)));
    for (let shared = this.divide(roots); shared !== undefined; shared = this.divide(roots)) {
      roots.add(shared);
      for (const file of this.owners.keys()) if (!own.has(file)) this.owners.delete(file);
    }
  }

  get names(): string[] {
    return [...new Set(this.owners.values())];
  }

  /** Makes the entry "part:NAME" for each, and leaves what belongs to another for the pack's reader to link. */
  plugin(programText: string, dist: string): Plugin {
    const setup: Plugin["setup"] = (build) => {
      build.onResolve({ filter: /^part:/ }, (entry) => ({ path: entry.path.slice(5), namespace: "part" }));
      build.onLoad({ filter: /./, namespace: "part" }, ({ path: name }) => {
        const offers = this.offeredBy(name).map((file) => `"${file}": () => require("./${file}"),`);
        const contents = `${name === this.program ? programText : ""}\nexport const files = {${offers.join("\n")}};`;
        return { contents, resolveDir: dist };
      });
      build.onResolve({ filter: /./, namespace: "file" }, ({ importer, path: written }) => {
        const from = path.relative(dist, importer);
        const file = this.inputs[from]?.imports.find(({ original }) => original === written)?.path ?? "";
        const owner = this.owners.get(file);
        return owner && owner !== this.owners.get(from) ? { path: `${owner}#${file}`, external: true } : undefined;
      });
    };
    return { name: "parts", setup };
  }

  /** esbuild takes whatever is external for CommonJS, whose default export is all of it. Lines keep their numbers. */
  withDefaultExports(code: string): string {
    return code.replace(/(__toESM\(require\("[^"#]+#([^"]+)"\)), 1\)/g, (whole, start, file) =>
      this.inputs[file]?.format === "esm" ? `${start})` : whole,
    );
  }

  private importsOf(file: string, isLazy?: boolean): string[] {
    return (this.inputs[file]?.imports ?? [])
      .filter(
        ({ external, kind }) => !external && (isLazy ?? kind === "dynamic-import") === (kind === "dynamic-import"),
      )
      .map((imported) => imported.path);
  }

  private offeredBy(name: string): string[] {
    const others = [...this.owners].flatMap(([file, owner]) => (owner === name ? [] : this.importsOf(file)));
    return [...new Set(others)].filter((file) => this.owners.get(file) === name);
  }

  private partOf(root: string): string {
    return `${this.program}/${MODULE_FOLDER.exec(root)?.[0] ?? root}`;
  }

  /** Gives each root's part all that it imports. Stops at a file that another has taken, and returns that. */
  private divide(roots: ReadonlySet<string>): string | undefined {
    for (const root of roots) this.owners.set(root, this.partOf(root));
    for (const root of roots) {
      const shared = this.take(root, this.partOf(root), roots);
      if (shared !== undefined) return shared;
    }
    return undefined;
  }

  private take(root: string, part: string, roots?: ReadonlySet<string>): string | undefined {
    this.owners.set(root, part);
    for (const file of this.importsOf(root, false)) {
      const owner = this.owners.get(file);
      if (owner === part || owner === this.program || roots?.has(file)) continue;
      const shared = owner === undefined ? this.take(file, part, roots) : file;
      if (shared !== undefined) return shared;
    }
    return undefined;
  }
}

/** The directive reference, made from the modules' declarations: for -L and for docs/directives.md. */
import { type Context, type Directive, type ModuleConfig, OVERRIDES } from "../config/declarations.js";

const CONTEXTS: Record<Context, string> = {
  global: "server",
  server: "server, virtual host",
  directory: "directory",
  anywhere: "server, virtual host, directory",
};

function describeContext({ context, override }: Directive<object>): string {
  const classes = [override ?? []].flat();
  if (!override) return CONTEXTS[context];
  if (classes.length === 0) return `${CONTEXTS[context]}, .htaccess (by AllowOverrideList)`;
  return `${CONTEXTS[context]}, .htaccess (${classes.length === OVERRIDES.length ? "any" : classes.join(" or ")})`;
}

const usage = (name: string, { syntax }: Directive<object>): string =>
  `${`${name} ${syntax}`.trimEnd()}${name.startsWith("<") ? ">" : ""}`;

function grouped(modules: readonly ModuleConfig[]) {
  return [...new Set(modules.map(({ name }) => name))].map((name) => {
    const parts = modules.filter((module) => module.name === name);
    return {
      name,
      summary: parts[0]?.summary,
      directives: parts.flatMap((part) => Object.entries(part.directives ?? {})),
    };
  });
}

export function directiveList(modules: readonly ModuleConfig[]): string {
  const entries = grouped(modules).flatMap(({ name: module, directives }) =>
    directives.map(([name, directive]) =>
      [
        `${name} (${module === "core" ? "core" : `mod_${module}`})`,
        directive.summary,
        `Syntax: ${usage(name, directive)}`,
        ...(directive.default === undefined ? [] : [`Default: ${directive.default}`]),
        `Allowed in: ${describeContext(directive)}`,
      ].join("\n\t"),
    ),
  );
  return entries.join("\n");
}

const INTRODUCTION = `# Directives

\`npm run docs\` writes this page from the modules' declarations, and \`pinion -L\` prints the same. A directive means
what it does in httpd 2.4 unless its entry says otherwise. "directory" stands for \`<Directory>\`, \`<Location>\`,
\`<Files>\` and their kin; after ".htaccess" comes the AllowOverride class that admits it.
`;

const cell = (text: string): string => text.replaceAll("|", "\\|");

const prose = (text: string): string =>
  cell(text).replace(/`[^`]*`|[<*]/g, (found) => (found.length > 1 ? found : `\\${found}`));

export function directivePage(modules: readonly ModuleConfig[]): string {
  const sections = grouped(modules).map(({ name, summary, directives }) => {
    const rows = directives.map(([directiveName, directive]) => {
      const cells = [
        `\`${cell(usage(directiveName, directive))}\``,
        prose(directive.summary),
        prose(directive.default ?? ""),
        describeContext(directive),
      ];
      return `| ${cells.join(" | ")} |\n`;
    });
    const table =
      rows.length > 0 ? `\n| directive | meaning | default | allowed in |\n|---|---|---|---|\n${rows.join("")}` : "";
    return `## ${name}\n\n${summary}\n${table}`;
  });
  return [INTRODUCTION, ...sections].join("\n");
}

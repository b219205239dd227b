import { type Arguments, allNodes, type Module, type Request, serverName, serverPort } from "../../api/index.js";
import { escapeHtml, fromText, lowerCase } from "../../http/bytes.js";

export interface Remark {
  readonly module: string;
  readonly html: string;
}

type Node = Arguments["node"];

const configurationOf = (request: Request) => request.exchange.engine.configuration;
const fileName = ({ name }: Module): string => (name === "core" ? "core.c" : `mod_${name}.c`);
const isCalled = (module: Module, name: string): boolean =>
  [fileName(module), `${module.name}_module`].includes(lowerCase(name));
const code = (text: string): string => `<code>${escapeHtml(text)}</code>`;
const list = (items: readonly string[]): string =>
  items.length > 0 ? `<ul>\n${items.map((item) => `<li>${item}</li>\n`).join("")}</ul>\n` : "<p>None.</p>\n";
const hooksOf = (module: Module): string[] =>
  Object.entries(module).flatMap(([name, value]) => (typeof value === "function" ? [name] : []));

/** The wanted directives, inside the sections that hold them. */
function linesOf(nodes: readonly Node[], isWanted: (node: Node) => boolean, indent = ""): string[] {
  return nodes.flatMap((node) => {
    const { name, text, origin, children } = node;
    const inner = linesOf(children ?? [], isWanted, `${indent}  `);
    if (inner.length === 0 && !isWanted(node)) return [];
    const line = `${indent}${name}${text && " "}${text}${children ? ">" : ""}  # ${origin.file}:${origin.line}`;
    return children ? [line, ...inner, `${indent}</${name.slice(1)}>`] : [line];
  });
}

function listing(request: Request, isWanted: (node: Node) => boolean): string {
  const lines = linesOf(allNodes(configurationOf(request).snapshot), isWanted);
  return lines.length > 0 ? `<pre>${escapeHtml(lines.join("\n"))}</pre>\n` : "<p>None.</p>\n";
}

function serverView(request: Request): string {
  const facts = [
    `Server Version: ${code(request.exchange.engine.policy.serverToken)}`,
    `Node.js: ${code(process.version)}`,
    `Hostname/port: ${code(`${serverName(request)}:${serverPort(request)}`)}`,
    `Server Root: ${code(configurationOf(request).snapshot.state.serverRoot)}`,
    `Document Root: ${code(request.documentRoot)}`,
  ];
  return `<h2>Server Settings</h2>\n${list(facts)}`;
}

function moduleList(modules: readonly Module[]): string {
  const names = [...new Set(modules.map(fileName))].sort().map(escapeHtml);
  return `<h2>Server Module List</h2>\n${list(names.map((name) => `<a href="?${name}">${name}</a>`))}`;
}

function hooksView(modules: readonly Module[]): string {
  const usersOf = (hook: string): string[] =>
    modules.filter((module) => hooksOf(module).includes(hook)).map((module) => code(fileName(module)));
  const hooks = [...new Set(modules.flatMap(hooksOf))].sort();
  return `<h2>Hooks</h2>\n${list(hooks.map((hook) => `${escapeHtml(hook)}: ${usersOf(hook).join(", ")}`))}`;
}

function providersView(modules: readonly Module[]): string {
  const items = modules.flatMap((module) =>
    (module.provides ?? []).map(({ point, name }) => `${escapeHtml(point)} ${code(name)}: ${code(fileName(module))}`),
  );
  return `<h2>Providers</h2>\n${list(items.sort())}`;
}

function moduleView(request: Request, module: Module, remarks: readonly Remark[]): string {
  const { catalog } = configurationOf(request);
  const directives = Object.entries(module.directives ?? {}).map(
    ([name, { summary }]) => `${code(name.startsWith("<") ? `${name}>` : name)}: ${escapeHtml(fromText(summary))}`,
  );
  const added = remarks.filter((remark) => isCalled(module, remark.module)).map(({ html }) => `<p>${html}</p>\n`);
  return [
    `<h2>Module Name: ${code(fileName(module))}</h2>\n<p>${escapeHtml(fromText(module.summary))}</p>\n`,
    `<h3>Hooks</h3>\n${list(hooksOf(module).map(code))}`,
    `<h3>Module Directives</h3>\n${list(directives)}`,
    `<h3>Current Configuration</h3>\n${listing(request, ({ name }) => catalog.find(name)?.module === module)}`,
    added.length > 0 ? `<h3>Additional Information</h3>\n${added.join("")}` : "",
  ].join("");
}

/** The HTML that the request's query asks for. */
export function view(request: Request, remarks: readonly Remark[]): string {
  const modules: readonly Module[] = configurationOf(request).catalog.loaded;
  const describe = (shown: readonly Module[]): string =>
    shown.map((module) => moduleView(request, module, remarks)).join("");
  const query = lowerCase(request.query ?? "");
  switch (query) {
    case "": {
      const links = ["config", "server", "list", "hooks", "providers"].map((name) => `<a href="?${name}">${name}</a>`);
      return `<nav>${links.join(" | ")}</nav>\n${serverView(request)}${moduleList(modules)}${describe(modules)}`;
    }
    case "config":
      return `<h2>Configuration</h2>\n${listing(request, () => true)}`;
    case "server":
      return serverView(request);
    case "list":
      return moduleList(modules);
    case "hooks":
      return hooksView(modules);
    case "providers":
      return providersView(modules);
    default:
      return describe(modules.filter((module) => isCalled(module, query))) || "<p>No such module</p>\n";
  }
}

/** Finds the .htaccess files that a configuration reaches, and reads each as a request would. */

import fs from "node:fs";
import { resolvePath } from "../../src/config/compiler.js";
import type { Configuration, Server } from "../../src/config/configuration.js";
import { directorySettings } from "../../src/config/core/directory.js";
import { serverSettings } from "../../src/config/core/server.js";
import { kindOf, listDirectory, readFile } from "../../src/config/disk.js";
import { ConfigError, type Problem, Problems } from "../../src/config/errors.js";
import { allNodes } from "../../src/config/packed-hosts.js";
import type { Scope } from "../../src/config/scope.js";
import { type Node, splitWords } from "../../src/config/syntax.js";
import { decodeText } from "../../src/config/text.js";
import { compileWildcard, hasWildcard } from "../../src/config/wildcard.js";
import { allowsAccessFiles, readAccessFile } from "../../src/engine/htaccess.js";
import { lowerCase, toPath } from "../../src/http/bytes.js";

export interface AccessFiles {
  readonly count: number;
  readonly problems: readonly Problem[];
}

/** Those whose last argument is where URLs lead, perhaps with parts that vary. */
const MAPS_URLS = /^(?:(?:script)?alias(?:match)?|virtual(?:documentroot|scriptalias)(?:ip)?)$/;
const KERNEL_FILES = /^\/(?:proc|sys|dev)(?:\/|$)/;

/** The directories that a server's own directives lead to. "/" is only where rules begin. */
function namedPaths(nodes: readonly Node[]): string[] {
  return nodes.flatMap(({ name: written, text, children = [] }) => {
    const [name, words] = [lowerCase(written), splitWords(text)];
    if (name === "<virtualhost") return [];
    if (name === "<directory") return words.length === 1 ? words : [];
    if (name === "userdir") return words.filter((word) => word.startsWith("/"));
    return MAPS_URLS.test(name) ? [(words.at(-1) ?? "").replace(/[^/]*[$%].*/s, "")] : namedPaths(children);
  });
}

class Search {
  readonly problems = new Problems();
  readonly files = new Set<string>();
  private readonly checked = new Set<string>();
  private readonly listings = new Map<string, string[]>();

  constructor(private readonly configuration: Configuration) {}

  searchServer(server: Server, paths: readonly string[]): void {
    const seen = new Set<string>();
    for (const path of paths) {
      const segments = resolvePath(this.configuration.snapshot.state.serverRoot, path).split("/").filter(Boolean);
      if (path !== "" && segments.length > 0) this.descend(server, server.scope, "/", segments, seen);
    }
  }

  /** Goes down `segments`, and then everywhere. `seen` holds real paths, so that a loop of symlinks ends. */
  private descend(
    server: Server,
    outer: Scope,
    directory: string,
    segments: readonly string[],
    seen: Set<string>,
  ): void {
    const [segment, ...deeper] = segments;
    if (segment === undefined) {
      const real = fs.realpathSync.native(toPath(directory), "latin1");
      if (seen.has(real) || real === "/" || KERNEL_FILES.test(real)) return;
      seen.add(real);
    }
    const scope = (server.directoriesAtDepth.get(directory.split("/").length - 1) ?? [])
      .filter(({ matches }) => matches(directory))
      .reduce((merged, { section }) => merged.with(section), outer);
    this.check(scope, directory);
    const names =
      segment === undefined || hasWildcard(segment)
        ? this.subdirectories(directory).filter(compileWildcard(segment ?? "*"))
        : [segment].filter((name) => kindOf(directory + name) === "directory");
    for (const name of names) this.descend(server, scope, `${directory}${name}/`, deeper, seen);
  }

  private subdirectories(directory: string): string[] {
    let names = this.listings.get(directory);
    try {
      names ??= listDirectory(directory).filter((name) => kindOf(directory + name) === "directory");
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      this.problems.warn(undefined, `${error.message}; the .htaccess files below it are not checked`);
      names = [];
    }
    this.listings.set(directory, names);
    return names;
  }

  private check(scope: Scope, directory: string): void {
    const settings = scope.settings(directorySettings);
    if (!allowsAccessFiles(settings)) return;
    const file = scope
      .settings(serverSettings)
      .accessFileNames.map((name) => directory + name)
      .find(kindOf);
    if (file === undefined) return;
    const key = JSON.stringify([file, settings.allowOverride, settings.allowOverrideList], (_, value) =>
      value instanceof Set ? [...value] : value,
    );
    if (this.checked.has(key)) return;
    this.checked.add(key);
    this.files.add(file);
    this.problems.guard(undefined, () => {
      readAccessFile(this.configuration, { file, text: decodeText(readFile(file)), settings }, this.problems);
    });
  }
}

export function checkAccessFiles(configuration: Configuration): AccessFiles {
  const search = new Search(configuration);
  const inherited = namedPaths(allNodes(configuration.snapshot));
  for (const server of configuration.servers) {
    const own = namedPaths(server.scope.section.node?.children ?? []);
    search.searchServer(server, [server.documentRoot, ...own, ...inherited]);
  }
  const problems = new Map(search.problems.all.map((problem) => [JSON.stringify(problem), problem]));
  return { count: search.files.size, problems: [...problems.values()] };
}

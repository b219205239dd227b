/** mapping=servlet: a path is matched as a servlet container will read it, without its segments' parameters. */

interface Segment {
  readonly name: string;
  /** Its offset in the path, and that of its parameters if it has any. */
  readonly start: number;
  readonly parametersStart: number | undefined;
}

/** Undefined if the path climbs above the root. Only the last segment can be empty. */
function segmentsOf(path: string): Segment[] | undefined {
  const kept: Segment[] = [];
  for (const { 0: whole, 1: name = "", 2: parameters, index } of path.matchAll(/\/([^/;]*)(;[^/]*)?/g)) {
    const end = index + whole.length;
    if (name === ".." && kept.pop() === undefined) return undefined;
    if (!["", ".", ".."].includes(name))
      kept.push({
        name,
        start: index + 1,
        parametersStart: parameters === undefined ? undefined : end - parameters.length,
      });
    else if (end === path.length) kept.push({ name: "", start: end, parametersStart: undefined });
  }
  return kept;
}

/** If the path lies below the prefix: the path as the container reads it, and what follows the prefix as it was written. */
export function matchServletPath(path: string, prefix: string): { meant: string; rest: string } | undefined {
  const segments = segmentsOf(path);
  const wanted = prefix.split("/").filter(Boolean);
  if (!segments || !prefix.startsWith("/") || wanted.some((name, at) => segments[at]?.name !== name)) return undefined;
  const meant = `/${segments.map(({ name }) => name).join("/")}`;
  const next = segments[wanted.length];
  if (prefix.endsWith("/")) return next && { meant, rest: path.slice(next.start) };
  if (!next?.name) return { meant, rest: path.endsWith("/") ? "/" : "" };
  const parametersStart = segments[wanted.length - 1]?.parametersStart;
  return { meant, rest: parametersStart === undefined ? `/${path.slice(next.start)}` : path.slice(parametersStart) };
}

/** Where a click leads. */
import type { Request } from "../../api/index.js";
import { type Line, syntaxFault } from "./map-file.js";
import { contains, type Point, squaredDistance } from "./shapes.js";
import { resolve } from "./urls.js";

/** Undefined without coordinates. Text browsers send 0,0 for that. */
export function pointIn(query = ""): Point | undefined {
  const [, x, y] = /^[^\d,]*(\d+(?:\.\d+)?)(?!\d)[^,]*,\D*(\d+(?:\.\d+)?)/.exec(query) ?? [];
  return Number(x) > 0 || Number(y) > 0 ? [Number(x), Number(y)] : undefined;
}

/** The first shape that holds the point wins, then the nearest `point` line, then the default. */
export function targetOf(
  request: Request,
  lines: readonly Line[],
  point: Point | undefined,
  initial: { readonly base: string; readonly fallback: string },
): string {
  let { base, fallback } = initial;
  let nearest = { value: "", distance: Number.POSITIVE_INFINITY };
  for (const line of lines) {
    if (line.kind === "fault") throw syntaxFault(line.number);
    if (line.kind === "base") base = resolve(request, line.value);
    if (line.kind !== "area") continue;
    const { name, value, points } = line;
    if (name === "default") fallback = value;
    if (!point || !points[0]) continue;
    if (contains(name, points, point)) return resolve(request, value, base);
    const distance = squaredDistance(points[0], point);
    if (name === "point" && distance < nearest.distance) nearest = { value, distance };
  }
  return resolve(request, nearest.value || resolve(request, fallback), base);
}

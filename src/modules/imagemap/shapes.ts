export type Point = readonly [x: number, y: number];

export const squaredDistance = ([x, y]: Point, [otherX, otherY]: Point): number =>
  (x - otherX) ** 2 + (y - otherY) ** 2;

const isBetween = (value: number, one: number, other: number): boolean =>
  Math.min(one, other) <= value && value <= Math.max(one, other);

const isInBox = ([x, y]: Point, corner: Point, opposite: Point): boolean =>
  isBetween(x, corner[0], opposite[0]) && isBetween(y, corner[1], opposite[1]);

/** By the even-odd rule. */
function isInPolygon(point: Point, corners: readonly Point[]): boolean {
  const [x, y] = point;
  let isInside = false;
  for (const [index, from] of corners.entries()) {
    const to = corners[(index + 1) % corners.length] ?? from;
    const side = (to[0] - from[0]) * (y - from[1]) - (to[1] - from[1]) * (x - from[0]);
    if (side === 0 && isInBox(point, from, to)) return true;
    const spansRow = from[1] >= y !== to[1] >= y;
    if (spansRow && side > 0 === to[1] > from[1]) isInside = !isInside;
  }
  return isInside;
}

/** A point on the outline is inside. */
export function contains(shape: string, points: readonly Point[], point: Point): boolean {
  const [first, second] = points;
  if (shape === "poly") return isInPolygon(point, points);
  if (!first || !second) return false;
  if (shape === "circle") return squaredDistance(first, point) <= squaredDistance(first, second);
  return shape === "rect" && isInBox(point, first, second);
}

/** Where among the output filters a response is stored. */
import { type Body, type OutputFilter, type Request, Stage } from "../../api/index.js";
import { cache } from "./settings.js";

/** As in httpd: after compression, Expires and Header, and before what only concerns the transfer. */
export const LAST_STAGE = Stage.HEADERS + 5;

const actions = new WeakMap<Request, (body: Body) => Promise<Body>>();

/** Only a mark. With the quick handler, and on routes that are not cached, it does nothing. */
export const CACHE_FILTER: OutputFilter = {
  stage: Stage.CONTENT,
  apply: (request, body) => actions.get(request)?.(body) ?? body,
};

const isMark = (filter: OutputFilter): boolean =>
  filter === CACHE_FILTER || filter.choices?.includes(CACHE_FILTER) === true;

const inOrder = ({ filters }: Request): OutputFilter[] => filters.toSorted((one, other) => one.stage - other.stage);

/**
 * Of several marks, the last counts. `isCertain` is for a request whose stale response was stored there: a smart
 * filter would not choose the mark for a 304 or an error.
 */
export function actAtMark(request: Request, action: (body: Body) => Promise<Body>, isCertain: boolean): void {
  const filters = inOrder(request);
  const last = filters.findLastIndex(isMark);
  if (last < 0) return;
  actions.set(request, action);
  request.filters = filters.flatMap((filter, at) => {
    if (at !== last) return filter === CACHE_FILTER ? [] : [filter];
    return isCertain ? [filter, { ...CACHE_FILTER, stage: filter.stage }] : [filter];
  });
}

/** The filters that a stored response still needs. Undefined if it was stored at a mark that is no longer there. */
export function filtersAfter(request: Request, isUnfinished: boolean): OutputFilter[] | undefined {
  if (!isUnfinished) return request.filters.filter(({ stage }) => stage > LAST_STAGE);
  const filters = inOrder(request);
  const last = request.settings(cache).isQuick ? -1 : filters.findLastIndex(isMark);
  return last < 0 ? undefined : filters.slice(last + 1);
}

import { DECLINED, defineModule, type Module, OUTPUT_FILTERS } from "../../api/index.js";
import { consult } from "./consult.js";
import { invalidateNow } from "./invalidate.js";
import { Miss } from "./miss.js";
import { CACHE_FILTER } from "./position.js";
import { cache, type Settings } from "./settings.js";

const hooks: Partial<Module<Settings>> = {
  idlesByDefault: true,
  isOnDemand: true,
  provides: [OUTPUT_FILTERS.provide("CACHE", CACHE_FILTER)],
  order: { postRead: -40, handler: -30, insertErrorFilters: 30, log: -10 },
  setServerPolicy(_, { isQuick, sectionOrigin }, problems) {
    if (isQuick && sectionOrigin)
      problems.warn(
        sectionOrigin,
        "CacheEnable has no effect in a section, as in httpd, without CacheQuickHandler Off",
      );
  },
  postRead: (request) => Miss.of(request.previous)?.onRedirect(request),
  handler: consult,
  insertErrorFilters: (request) =>
    Miss.of(request)
      ?.onError(request)
      .then(() => DECLINED),
  log: invalidateNow,
};

export default defineModule<Settings>(Object.assign(cache, hooks));

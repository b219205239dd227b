/** Which hooks run in each phase, and with what settings. */

import { PHASES, type Phase } from "../config/phase-order.js";
import type { Scope } from "../config/scope.js";
import { isUserModule } from "../config/user-modules.js";
import { DECLINED, DONE, type MaybePromise, type Module, OK, type Verdict } from "../request/module.js";
import type { Request } from "../request/request.js";
import { runUserCode, userBody } from "../request/user-code.js";

interface Hook {
  readonly module: Module;
  run(request: Request, settings: object): MaybePromise<Verdict | void>;
}

function hookOf(module: Module, phase: Phase): Hook[] {
  const run = module[phase]?.bind(module);
  if (!run || !isUserModule(module)) return run ? [{ module, run }] : [];
  const guarded: Hook["run"] = (request, settings) =>
    runUserCode(request, module, async () => {
      const { body } = request;
      const verdict = await run(request, settings);
      if (request.body !== body) request.body = userBody(request, module, request.body);
      const isVerdict =
        verdict === DECLINED ||
        verdict === OK ||
        verdict === DONE ||
        (Number.isInteger(verdict) && Number(verdict) >= 200 && Number(verdict) < 600);
      if (!isVerdict) throw new TypeError(`${phase} returned ${verdict}, not DECLINED, OK, DONE or a status`);
      return verdict;
    });
  return [{ module, run: guarded }];
}

export interface BoundHook extends Hook {
  /** Its place among all the phase's hooks. */
  readonly position: number;
  readonly settings: object;
}

type ByPhase<Item> = Record<Phase, readonly Item[]>;

const byPhase = <Item>(list: (phase: Phase) => Item[]): ByPhase<Item> =>
  Object.fromEntries((Object.keys(PHASES) as Phase[]).map((phase) => [phase, list(phase)])) as Record<Phase, Item[]>;

function isIdle({ idlesByDefault, defaults }: Module, phase: Phase, settings: object): boolean {
  return settings === defaults && (idlesByDefault === true || idlesByDefault?.includes(phase) === true);
}

export class HookTable {
  readonly all: ByPhase<Hook>;
  /** Filled a phase at a time, since most scopes are passed through in one. */
  private readonly bound = new WeakMap<Scope, Map<Phase, readonly BoundHook[]>>();

  constructor(modules: readonly Module[]) {
    this.all = byPhase((phase) =>
      modules
        .toSorted((one, other) => (one.order?.[phase] ?? 0) - (other.order?.[phase] ?? 0))
        .flatMap((module) => hookOf(module, phase)),
    );
  }

  in(scope: Scope, phase: Phase): readonly BoundHook[] {
    return this.bound.get(scope)?.get(phase) ?? this.bind(scope, phase);
  }

  private bind(scope: Scope, phase: Phase): readonly BoundHook[] {
    const hooks = this.all[phase]
      .map(({ module, run }, position) => ({ module, run, position, settings: scope.settings(module) }))
      .filter(({ module, settings }) => !isIdle(module, phase, settings));
    this.bound.set(scope, (this.bound.get(scope) ?? new Map()).set(phase, hooks));
    return hooks;
  }
}

import { type BalancerRules, BalancerState } from "../../../plan/balancer.js";
import type { BalancedErrand, Errand } from "../../../plan/errand.js";
import type { LeaseRequest } from "../../../plan/program.js";
import { isRecordDown, setRecordDown, type Upstream } from "../../../plan/upstream.js";
import { Roster } from "../../../system/roster.js";
import type { SharedCells } from "../../../system/shared-cells.js";
import { Addresses } from "./addresses.js";
import type { Network } from "./dialing.js";
import type { Fetch } from "./fetch.js";
import { PhpPeers } from "./php-peers.js";
import { Pool } from "./pool.js";
import { ProgramPool } from "./program-pool.js";
import { TlsClients } from "./tls-clients.js";

/** What a listener's requests to upstreams have in common. */
export class Errands implements Network {
  readonly addresses = new Addresses();
  readonly tlsClients = new TlsClients();
  readonly phpPeers = new PhpPeers();
  readonly running = new Roster<Fetch>();
  readonly programs: ProgramPool;
  private readonly pools = new Map<string, Pool>();
  private readonly balancers = new WeakMap<BalancerRules, BalancerState>();

  constructor(
    readonly transport: Network["transport"],
    readonly tls: Network["tls"],
    readonly cells: SharedCells,
    askSupervisor: (request: LeaseRequest) => void,
  ) {
    this.programs = new ProgramPool(this, askSupervisor);
  }

  poolFor({ pool: rules, program }: Upstream): Pool | ProgramPool {
    if (program) return this.programs;
    let pool = this.pools.get(rules.key);
    if (pool === undefined) {
      pool = new Pool(this, rules);
      this.pools.set(rules.key, pool);
    }
    return pool;
  }

  balancerFor(rules: BalancerRules): BalancerState {
    let balancer = this.balancers.get(rules);
    if (balancer === undefined) {
      balancer = new BalancerState(this.cells, rules);
      this.balancers.set(rules, balancer);
    }
    return balancer;
  }

  /** Whether balancer-manager has added a member that a cached errand lacks. */
  isOutdated(errand: Errand | BalancedErrand | undefined): boolean {
    const rules = errand !== undefined && "balancer" in errand ? errand.balancer : undefined;
    return rules !== undefined && rules.growth > 0 && this.balancerFor(rules).hasGrown;
  }

  isDown({ state }: Upstream): boolean {
    return state !== undefined && isRecordDown(this.cells.record(state.record));
  }

  setDown({ state }: Upstream): void {
    if (state) setRecordDown(this.cells.record(state.record), state.retryMs);
  }

  tick(): void {
    for (const fetch of this.running.all) fetch.tick();
    this.programs.tick();
    this.phpPeers.forget();
    for (const [key, pool] of this.pools) {
      pool.tick();
      // A rewrite can name any number of hosts.
      if (pool.isEmpty) this.pools.delete(key);
    }
  }
}

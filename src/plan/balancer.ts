/** A balancer as the listener needs to know it, to elect a member for each request. */
import type { SharedCells } from "../system/shared-cells.js";
import { AddedMembers } from "./added-members.js";
import { Member, type MemberRules } from "./member.js";
import { Tunable } from "./tunable.js";

/** A member's load by each lbmethod. The least loaded is chosen, and equals take turns by their loadfactor. */
export const LOAD_MEASURES = {
  byrequests: (): number => 0,
  bybusyness: (member: Member): number => member.busy,
  bytraffic: (member: Member): number => member.trafficBytes / member.settings.weight,
};

export type LbMethod = keyof typeof LOAD_MEASURES;

export interface BalancerSettings {
  readonly lbmethod: LbMethod;
  /** How long a request waits for a member to come back. */
  readonly timeoutMs: number;
  readonly maxattempts: number;
  /** 1 if it is on. */
  readonly nofailover: number;
  /** "name" or "cookie|parameter"; empty for none. */
  readonly stickysession: string;
}

export interface BalancerRules {
  /** Virtual hosts may give one name to different balancers. */
  readonly id: string;
  readonly name: string;
  readonly members: readonly MemberRules[];
  /** How many members balancer-manager may add, and how many of `members` it has. */
  readonly growth: number;
  readonly addedCount: number;
  readonly settings: BalancerSettings;
  /** Empty if a session's whole id is its route. */
  readonly routeSeparator: string;
  readonly scolonpathdelim: boolean;
  readonly failonstatus: readonly number[];
  readonly failontimeout: boolean;
  readonly forcerecovery: boolean;
}

/** A balancer's state, which all children share. */
export class BalancerState {
  readonly members: readonly Member[];
  readonly added: AddedMembers | undefined;
  readonly tunable: Tunable<BalancerSettings>;

  constructor(
    cells: SharedCells,
    readonly rules: BalancerRules,
  ) {
    this.added = rules.growth > 0 ? new AddedMembers(cells, rules.id) : undefined;
    this.members = rules.members.map((member) => new Member(cells, member));
    this.tunable = new Tunable(cells, rules.id, rules.settings);
  }

  get settings(): BalancerSettings {
    return this.tunable.current;
  }

  /** Whether a member has been added since the rules were made. */
  get hasGrown(): boolean {
    return this.added !== undefined && this.added.count !== this.rules.addedCount;
  }
}

/** What the listener decided for one request. */
export interface Choice {
  /** The position of the last member that was tried, or -1. */
  member: number;
  /** The rest are the values of the BALANCER_ variables. */
  route: string | undefined;
  routeChanged: "1" | undefined;
  sessionName: string | undefined;
  sessionRoute: string | undefined;
  /** Lines for the error log. */
  troubles: string | undefined;
}

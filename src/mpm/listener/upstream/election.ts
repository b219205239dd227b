import type { Peer } from "../../../http/peer.js";
import type { RequestHead } from "../../../http/request-head.js";
import { type BalancerState, type Choice, LOAD_MEASURES } from "../../../plan/balancer.js";
import { type BalancedErrand, type Errand, type Failure, statusOf } from "../../../plan/errand.js";
import { readInput } from "../../../plan/inputs.js";
import type { Member } from "../../../plan/member.js";
import { hasRouteChanged, type Session, sessionOf } from "../../../plan/session.js";
import { clock } from "../../../system/clock.js";
import { chargeTurn, elect, followRoute } from "./candidates.js";

/** One request's attempts on the members of a balancer. */
export class Election {
  readonly choice: Choice;
  /** The member that has the request. */
  member: Member | undefined = undefined;
  private readonly session: Session | undefined;
  private readonly tried: Member[] = [];
  private readonly startedMs = clock.steadyMs;

  constructor(
    private readonly balancer: BalancerState,
    private readonly errand: BalancedErrand,
    head: RequestHead,
    peer: Peer,
  ) {
    const session = sessionOf(balancer, errand, (input) => readInput(input, head, peer));
    this.session = session;
    this.choice = {
      member: -1,
      route: undefined,
      routeChanged: undefined,
      sessionName: session?.name,
      sessionRoute: session?.route,
      troubles: undefined,
    };
  }

  /** Whether the balancer's timeout= lets the request wait for its first member. */
  get mayWait(): boolean {
    return this.tried.length === 0 && clock.steadyMs - this.startedMs < this.balancer.settings.timeoutMs;
  }

  /** Gives the request to a member that it has not tried, if there is one, and returns that member's errand. */
  next(): Errand | undefined {
    const { balancer, choice, tried } = this;
    const member = tried.length > balancer.settings.maxattempts ? undefined : this.choose();
    if (member === undefined) return undefined;
    this.member = member;
    tried.push(member);
    member.beginRequest();
    choice.member = balancer.members.indexOf(member);
    choice.route = member.settings.route;
    choice.routeChanged = hasRouteChanged(balancer, this.session, member) ? "1" : undefined;
    return this.errand.errands[choice.member] ?? undefined;
  }

  /** failonstatus and failontimeout. */
  judge(status: number, hasTimedOut = false): void {
    const { name, failonstatus, failontimeout } = this.balancer.rules;
    const member = this.tried.at(-1);
    if (member === undefined || !(failonstatus.includes(status) || (failontimeout && hasTimedOut))) return;
    this.note(`AH01174: ${member.rules.url} of ${name} is set aside after status ${status}`);
    member.isInError = true;
  }

  onFailure(failure: Failure, upstreamName: string): void {
    if (this.member === undefined || failure.kind === "client") return;
    this.note(`${upstreamName} failed: ${failure.cause}`);
    if (failure.kind === "refused") this.member.isInError = true;
    this.judge(statusOf(failure), failure.kind === "timeout");
    this.leave();
  }

  /** Notes that `next` has found nobody. */
  giveUp(): void {
    this.note(`AH01170: ${this.balancer.rules.name} has no member left to try`);
  }

  leave(): void {
    this.member?.endRequest();
    this.member = undefined;
  }

  private note(text: string): void {
    const { choice } = this;
    choice.troubles = choice.troubles === undefined ? text : `${choice.troubles}\n${text}`;
  }

  private available(): Member[] {
    const { errands } = this.errand;
    return this.balancer.members.filter((member, at) => errands[at] && member.isUsable && !this.tried.includes(member));
  }

  private choose(): Member | undefined {
    const { session, tried } = this;
    const { members, rules, settings } = this.balancer;
    let available = this.available();
    // When every member is out, waiting for their retry= time would help nobody.
    if (available.length === 0 && rules.forcerecovery && !members.some((member) => member.isUsable)) {
      for (const member of members) if (!tried.includes(member)) member.isInError = false;
      available = this.available();
    }
    if (session) {
      const owner = followRoute(members, available, session.route);
      if (owner) chargeTurn(owner, available);
      if (owner || (settings.nofailover && members.some((member) => member.settings.route === session.route)))
        return owner;
    }
    return elect(members, available, LOAD_MEASURES[settings.lbmethod]);
  }
}

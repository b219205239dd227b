/** Which member gets a request. */
import type { SharedCells } from "../../api/index.js";
import { type Balancer, type LoadMeasure, Member } from "../proxy/api.js";

const known = new WeakMap<Balancer, readonly Member[]>();

export function membersOf(cells: SharedCells, balancer: Balancer): readonly Member[] {
  const members = known.get(balancer) ?? balancer.members.map((backend) => new Member(cells, backend));
  known.set(balancer, members);
  return members;
}

export type Availability = (member: Member) => boolean;

const setOf = (member: Member): number => member.backend.options.lbset ?? 0;

/** A spare stands in for one member that is out, and a standby serves only when nothing else in its set can. */
function candidatesIn(set: readonly Member[], isAvailable: Availability): Member[] {
  const open = set.filter((member) => !member.is("N") && isAvailable(member));
  const isRegular = (member: Member): boolean => !member.is("R") && !member.is("H");
  const regulars = open.filter(isRegular);
  const spares = open.filter((member) => member.is("R")).slice(0, set.filter(isRegular).length - regulars.length);
  return regulars.length + spares.length > 0 ? [...regulars, ...spares] : open.filter((member) => !member.is("R"));
}

/** Each rival earns its weight and the chosen one pays for all, which spreads the turns evenly. */
export function chargeTurn(chosen: Member, rivals: readonly Member[]): void {
  for (const rival of rivals) rival.addCredit(rival.weight);
  chosen.addCredit(-rivals.reduce((total, rival) => total + rival.weight, 0));
}

export function elect(members: readonly Member[], isAvailable: Availability, loadOf: LoadMeasure): Member | undefined {
  for (const number of [...new Set(members.map(setOf))].sort((first, second) => first - second)) {
    const set = members.filter((member) => setOf(member) === number);
    const candidates = candidatesIn(set, isAvailable);
    if (candidates.length === 0) continue;
    const chosen = candidates.reduce((best, next) => {
      const lead = loadOf(best) - loadOf(next) || next.credit + next.weight - (best.credit + best.weight);
      return lead > 0 ? next : best;
    });
    chargeTurn(chosen, candidates);
    return chosen;
  }
  return undefined;
}

/** The member with this route, or the one that its redirect= leads to. Draining members keep their sessions. */
export function followRoute(members: readonly Member[], route: string, isAvailable: Availability): Member | undefined {
  // A set is iterated as it grows, and redirects that form a ring add nothing new.
  const routes = new Set([route]);
  for (const wanted of routes) {
    const owners = members.filter(({ backend }) => backend.options.route === wanted);
    const available = owners.filter(isAvailable);
    if (available.length > 0) return available.find((member) => !member.is("H")) ?? available[0];
    for (const { backend } of owners) if (backend.options.redirect) routes.add(backend.options.redirect);
  }
  return undefined;
}

/** Which of a balancer's members gets a request. `available` are those that are usable and have not been tried. */
import type { Member } from "../../../plan/member.js";

const isRegular = ({ settings }: Member): boolean => !settings.R && !settings.H;

/** A spare stands in for one member that is out, and a standby serves only when nothing else in its set can. */
function candidatesIn(set: readonly Member[], available: readonly Member[]): Member[] {
  const open = set.filter((member) => !member.settings.N && available.includes(member));
  const regulars = open.filter(isRegular);
  if (regulars.length === open.length) return regulars;
  const spares = open.filter(({ settings }) => settings.R).slice(0, set.filter(isRegular).length - regulars.length);
  return regulars.length + spares.length > 0 ? [...regulars, ...spares] : open.filter(({ settings }) => !settings.R);
}

/** Each rival earns its weight and the chosen one pays for all, which spreads the turns evenly. */
export function chargeTurn(chosen: Member, rivals: readonly Member[]): void {
  let total = 0;
  for (const rival of rivals) {
    if (rival === chosen) continue;
    const { weight } = rival.settings;
    rival.addCredit(weight);
    total += weight;
  }
  chosen.addCredit(-total);
}

function leastLoaded(candidates: readonly Member[], loadOf: (member: Member) => number): Member | undefined {
  let best: Member | undefined;
  let bestLoad = Number.POSITIVE_INFINITY;
  let bestClaim = 0;
  for (const member of candidates) {
    const load = loadOf(member);
    const claim = member.credit + member.settings.weight;
    if (load > bestLoad || (load === bestLoad && claim <= bestClaim)) continue;
    best = member;
    bestLoad = load;
    bestClaim = claim;
  }
  return best;
}

function electAmong(candidates: readonly Member[], loadOf: (member: Member) => number): Member | undefined {
  const chosen = leastLoaded(candidates, loadOf);
  if (chosen) chargeTurn(chosen, candidates);
  return chosen;
}

/** Whether all are candidates, as in most balancers, so that no lists need be made. */
function areEquals(available: readonly Member[]): boolean {
  let set: number | undefined;
  for (const { settings } of available) {
    set ??= settings.lbset;
    if (settings.lbset !== set || settings.N || settings.R || settings.H) return false;
  }
  return true;
}

export function elect(
  members: readonly Member[],
  available: readonly Member[],
  loadOf: (member: Member) => number,
): Member | undefined {
  if (areEquals(available)) return electAmong(available, loadOf);
  for (let rest = members; rest.length > 0; ) {
    const lowest = rest.reduce((least, { settings }) => Math.min(least, settings.lbset), Number.POSITIVE_INFINITY);
    const set = rest.filter(({ settings }) => settings.lbset === lowest);
    const chosen = electAmong(candidatesIn(set, available), loadOf);
    if (chosen) return chosen;
    rest = rest.filter((member) => !set.includes(member));
  }
  return undefined;
}

/** The member with this route, or the one that its redirect= leads to. Draining members keep their sessions. */
export function followRoute(
  members: readonly Member[],
  available: readonly Member[],
  route: string,
): Member | undefined {
  // A set is iterated as it grows, and redirects that form a ring add nothing new.
  const routes = new Set([route]);
  for (const wanted of routes) {
    const owners = available.filter(({ settings }) => settings.route === wanted);
    if (owners.length > 0) return owners.find(({ settings }) => !settings.H) ?? owners[0];
    for (const { settings } of members)
      if (settings.route === wanted && settings.redirect) routes.add(settings.redirect);
  }
  return undefined;
}

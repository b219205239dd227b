/** The balancer:// scheme: it describes an errand for each member, and the listener elects among them. */
import {
  type BalancedErrand,
  type BalancerState,
  type Choice,
  type Errand,
  hasRouteChanged,
  type Member,
  type Request,
  type SessionSources,
  sessionOf,
} from "../../api/index.js";
import {
  type Backend,
  type Balancer,
  balancerAt,
  describeErrand,
  type Route,
  type Scheme,
  schemeOf,
  targetOf,
} from "../proxy/api.js";
import { stateOf } from "./state.js";

/** The variables that depend on the listener's choice. */
const VARIABLES = {
  route: "BALANCER_WORKER_ROUTE",
  routeChanged: "BALANCER_ROUTE_CHANGED",
  sessionName: "BALANCER_SESSION_STICKY",
  sessionRoute: "BALANCER_SESSION_ROUTE",
} as const;
type Variables = Pick<Choice, keyof typeof VARIABLES>;
const KEYS = Object.keys(VARIABLES) as (keyof Variables)[];

/** Schemes whose upstreams are sent the request's variables. */
const SENDS_VARIABLES = /cgi$|^uwsgi$/;

const nameOf = ({ backend }: Route): string => `balancer://${backend.address.host}`;
const balancerOf = (request: Request, { backend, settings }: Route): Balancer | undefined =>
  balancerAt(request, backend.address, settings);

/** As in httpd, balancers do not nest. */
function memberSchemeOf(request: Request, member: Backend): Scheme | undefined {
  if (member.address.scheme !== "balancer") return schemeOf(request, member);
  request.log("warn", "proxy_balancer", `AH01144: ${member.address.url} cannot be a member of a balancer`);
  return undefined;
}

function sessionSources(request: Request, route: Route): SessionSources {
  const { headersIn } = request;
  const cookie = headersIn.isChanged("cookie") ? (headersIn.get("cookie") ?? "") : ({ input: ":cookie" } as const);
  return { target: targetOf(request, route), cookie: [cookie] };
}

/** What the variables will be if this member is chosen. `sources` are given only if it is told of the session. */
function foresee(request: Request, state: BalancerState, member: Member, sources: SessionSources | undefined): void {
  if (sources) request.inputs.forbidCaching("its upstream is told of the session");
  const session = sources && sessionOf(state, sources, (input) => request.inputs.read(input));
  const values: Variables = {
    // An errand that is cached cannot follow balancer-manager.
    route: (sources ? member : member.rules).settings.route,
    routeChanged: sources && hasRouteChanged(state, session, member) ? "1" : undefined,
    sessionName: session?.name,
    sessionRoute: session?.route,
  };
  request.env.set("BALANCER_WORKER_NAME", member.rules.url);
  for (const key of KEYS) request.env.set(VARIABLES[key], () => values[key]);
}

async function describe(request: Request, route: Route): Promise<BalancedErrand | number> {
  const balancer = balancerOf(request, route);
  if (!balancer?.members.length) {
    request.inputs.forbidCaching("a member may be added");
    request.log("error", "proxy_balancer", `${nameOf(route)} has no BalancerMember`);
    return balancer ? 503 : 500;
  }
  const state = stateOf(request, balancer);
  const sources = sessionSources(request, route);
  request.env.set("BALANCER_NAME", balancer.name);
  const described: (Errand | number)[] = [];
  for (const [at, backend] of balancer.members.entries()) {
    const isTold = balancer.options.stickysession !== undefined && SENDS_VARIABLES.test(backend.address.scheme);
    foresee(request, state, state.members[at] as Member, isTold ? sources : undefined);
    const scheme = memberSchemeOf(request, backend);
    const errand = scheme && (await describeErrand(request, route.via(backend), scheme));
    described.push((errand ?? 500) as Errand | number);
  }
  const errands = described.map((errand) => (typeof errand === "number" ? null : errand));
  if (errands.some(Boolean)) return { balancer: state.rules, errands, ...sources };
  request.inputs.forbidCaching("a member may be added");
  return described[0] as number;
}

/** The way through the member that the listener chose. */
function chosenRoute(request: Request, route: Route, choice: Choice | undefined): Route | undefined {
  const backend = balancerOf(request, route)?.members[choice?.member ?? 0];
  return backend && route.via(backend);
}

export const balancing: Scheme = {
  describe,
  async upload(request, route) {
    for (const backend of balancerOf(request, route)?.members ?? []) {
      const upload = await memberSchemeOf(request, backend)?.upload?.(request, route.via(backend));
      if (upload) return upload;
    }
    return undefined;
  },
  noteChoice(request, route, choice) {
    const { env, inputs } = request;
    inputs.read("choice.member");
    inputs.read("choice.troubles");
    if (choice.troubles !== undefined) inputs.forbidCaching("a member of its balancer failed");
    for (const text of choice.troubles?.split("\n") ?? [])
      request.log("error", "proxy_balancer", `${text}, for ${request.uri}`);
    const url = balancerOf(request, route)?.members[choice.member]?.address.url;
    env.set("BALANCER_WORKER_NAME", () => url);
    for (const key of KEYS) {
      env.set(VARIABLES[key], () => {
        inputs.read(`choice.${key}`);
        return choice[key];
      });
    }
  },
  accept(request, route, answer) {
    const chosen = chosenRoute(request, route, answer.choice);
    const scheme = chosen && schemeOf(request, chosen.backend);
    return chosen && scheme ? scheme.accept(request, chosen, answer) : 502;
  },
};

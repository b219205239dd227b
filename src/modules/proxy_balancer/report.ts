import type { Request, StatusTable } from "../../api/index.js";
import { type Member, proxy, withOwnUpstreams } from "../proxy/api.js";
import { membersOf } from "./election.js";

/** httpd's words for the letters of status=. */
const WORDS = { D: "Dis", S: "Stop", I: "Ign", H: "Stby", R: "Spar", N: "Drn" };

function stateOf(member: Member): string {
  const words = Object.entries(WORDS).flatMap(([letter, word]) => (member.is(letter) ? [word] : []));
  if (member.isInError) words.push("Err");
  if (member.failsChecks) words.push("HcFl");
  return ["Init", ...words, ...(member.isUsable ? ["Ok"] : [])].join(" ");
}

function rowOf(member: Member): StatusTable["rows"][number] {
  const { address, options } = member.backend;
  return {
    name: address.socketPath === undefined ? address.url : `unix:${address.socketPath}|${address.url}`,
    facts: {
      Status: stateOf(member),
      Route: options.route ?? "",
      Factor: member.weight / 100,
      Set: options.lbset ?? 0,
      Elected: member.elected,
      Busy: member.busy,
      Traffic: member.trafficBytes,
    },
    samples: {
      up: Number(member.isUsable),
      busy: member.busy,
      requests_total: member.elected,
      traffic_bytes_total: member.trafficBytes,
    },
  };
}

/** The balancers of the virtual host that was asked, as in httpd. */
export function balancerTables(request: Request): StatusTable[] {
  const { balancers } = withOwnUpstreams(request.settings(proxy), request.server.scope, proxy);
  return [...balancers.values()].map((balancer) => ({
    name: balancer.name,
    autoKeys: ["ProxyBalancer", "Worker"],
    labels: ["balancer", "member"],
    help: {
      up: "Whether the member can take requests.",
      busy: "Requests in progress at the member.",
      requests_total: "Requests sent to the member.",
      traffic_bytes_total: "Bytes of content to and from the member.",
    },
    rows: membersOf(request.exchange.engine.cells, balancer).map(rowOf),
  }));
}

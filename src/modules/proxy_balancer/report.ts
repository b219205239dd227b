import { type Member, type Request, STATUS_LETTERS, type StatusTable } from "../../api/index.js";
import { type Backend, withSocket } from "../proxy/api.js";
import { balancersOf, stateOf } from "./state.js";

/** httpd's words for the letters of status=. */
const WORDS = { D: "Dis", S: "Stop", I: "Ign", H: "Stby", R: "Spar", N: "Drn" };

export function statusWords(member: Member): string {
  const words = STATUS_LETTERS.filter((letter) => member.settings[letter]).map((letter) => WORDS[letter]);
  if (member.isInError) words.push("Err");
  if (member.failsChecks) words.push("HcFl");
  return ["Init", ...words, ...(member.isUsable ? ["Ok"] : [])].join(" ");
}

export const memberName = ({ address }: Backend): string => withSocket(address);

function rowOf(member: Member, backend: Backend): StatusTable["rows"][number] {
  const { route, weight, lbset } = member.settings;
  return {
    name: memberName(backend),
    facts: {
      Status: statusWords(member),
      Route: route,
      Factor: weight / 100,
      Set: lbset,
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

export function balancerTables(request: Request): StatusTable[] {
  return balancersOf(request).map((balancer) => ({
    name: balancer.name,
    autoKeys: ["ProxyBalancer", "Worker"],
    labels: ["balancer", "member"],
    help: {
      up: "Whether the member can take requests.",
      busy: "Requests in progress at the member.",
      requests_total: "Requests sent to the member.",
      traffic_bytes_total: "Bytes of content to and from the member.",
    },
    rows: stateOf(request, balancer).members.map((member, at) => rowOf(member, balancer.members[at] as Backend)),
  }));
}

import { setTimeout as sleep } from "node:timers/promises";
import { checkBytes } from "../check.js";
import { applyLoad, countErrors } from "../load/load.js";
import { readErrorLog } from "../servers/launch.js";
import { nginx } from "../servers/nginx.js";
import { addressOf, nginxUpstream } from "../upstreams.js";
import { atLeast, type Endurance, exactly, figure } from "./endurance.js";
import { ordinaryLoad, SMALL } from "./site.js";

const SECONDS = 10;

export const failover: Endurance = {
  name: "failover",
  description: "one of two balancer members killed under load: failed requests",
  needs: [ordinaryLoad.program, ...nginx.needs],
  directives: [],
  upstreams: () => [nginxUpstream, nginxUpstream],
  routes: (members) => [
    "<Proxy balancer://pair>",
    ...members.map((member) => `  BalancerMember http://${addressOf(member)}`),
    "</Proxy>",
    "ProxyPass / balancer://pair/",
  ],
  async run(server, { scaled, rig }) {
    const { origin, site, upstreams } = server;
    const [victim] = upstreams;
    const seconds = scaled(SECONDS);
    const [load] = await Promise.all([
      applyLoad(ordinaryLoad, origin, seconds, rig),
      sleep((seconds * 1000) / 2).then(() => victim?.kill()),
    ]);
    const isNoticed = victim !== undefined && readErrorLog(server).includes(addressOf(victim));
    await checkBytes(origin, site, [SMALL]);
    return [
      atLeast("requests", load.requests, 1),
      exactly("dead members named in the error log", Number(isNoticed), 1),
      figure("p99", load.p99Ms, "ms"),
      exactly("failed requests", countErrors(load), 0),
    ];
  },
};

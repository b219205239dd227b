import { download } from "./download.js";
import type { Endurance } from "./endurance.js";
import { failover } from "./failover.js";
import { following } from "./following.js";
import { idle } from "./idle.js";
import { idleHttp2 } from "./idle-http2.js";
import { largeConfigurations } from "./large-configurations.js";
import { many } from "./many.js";
import { relay } from "./relay.js";
import { restarts } from "./restarts.js";
import { scaling } from "./scaling.js";
import { slow } from "./slow.js";
import { soak } from "./soak.js";
import { startup } from "./startup.js";
import { websockets } from "./websockets.js";

export const endurances: readonly Endurance[] = [
  idle,
  idleHttp2,
  restarts,
  slow,
  soak,
  download,
  relay,
  websockets,
  failover,
  startup,
  scaling,
  largeConfigurations,
  following,
  many,
];

/** What stands behind a proxy. It shares the load generator's core, and its CPU time is not counted. */
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import type { Server as HttpServer } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { join } from "node:path";
import type { Rig } from "./measure.js";
import type { Scenario } from "./scenario.js";
import { startServer, waitUntilListening } from "./servers/launch.js";
import { nginx } from "./servers/nginx.js";
import type { Setup } from "./servers/server.js";
import { freePort, LOOPBACK } from "./system/loopback.js";
import { type Protocol, prepareTls } from "./tls.js";

export interface Upstream {
  readonly port: number;
  /** Used in place of the port. */
  readonly socketPath?: string;
  /** Ends it without warning, whatever it is doing. */
  kill(): Promise<void>;
}

export type StartUpstream = (front: Pick<Setup, "scenario" | "site">, rig: Rig) => Promise<Upstream>;

function nginxWith(additions: Scenario["nginx"], protocol?: Protocol): StartUpstream {
  return async ({ scenario, site }, { workspace, account, cores }) => {
    const port = await freePort();
    const serverRoot = mkdtempSync(join(workspace, "upstream-"));
    const plain = { ...scenario, nginx: additions, accessLog: false };
    const tls = protocol && prepareTls(workspace, protocol);
    const child = startServer(
      nginx,
      { scenario: plain, site, serverRoot, port, account, tls, upstreams: [] },
      cores.load,
    );
    await waitUntilListening(child, port);
    return { port, kill: () => child.kill() };
  };
}

/** Serves the scenario's site. */
export const nginxUpstream = nginxWith(undefined);
export const nginxTlsUpstream = nginxWith(undefined, "http/1.1");
/** Lets caches keep its responses. */
export const nginxCacheableUpstream = nginxWith({ directives: () => ["expires 1h;"] });
/** Also takes POSTs at /form. */
export const nginxFormUpstream = nginxWith({ directives: () => ['location = /form { return 200 "accepted"; }'] });

/** Runs a server in this process. */
export function ownUpstream(server: HttpServer): StartUpstream {
  return async () => {
    // closeAllConnections leaves out those that were upgraded.
    const sockets = new Set<Socket>();
    server.on("connection", (socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
    await once(server.listen(0, LOOPBACK), "listening");
    return {
      port: (server.address() as AddressInfo).port,
      async kill() {
        for (const socket of sockets) socket.destroy();
        await once(server.close(), "close");
      },
    };
  };
}

export const addressOf = ({ port }: Upstream): string => `${LOOPBACK}:${port}`;

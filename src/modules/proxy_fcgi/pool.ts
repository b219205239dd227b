/** One thread's idle connections, for enablereuse=On. */
import type { Socket } from "node:net";
import { type Backend, gatewayQuotaOf, type IdleConnections } from "../proxy/api.js";

const MAX_IDLE = 16;
const EVENTS = ["readable", "close", "timeout"];

/** By backend; each socket with what stops watching it. */
const pools = new Map<string | undefined, Map<Socket, () => void>>();

export function keepIdle(backend: Backend, socket: Socket): void {
  const { id, options } = backend;
  const { min = 0, smax = options.max || MAX_IDLE } = options;
  const pool = pools.get(id) ?? new Map<Socket, () => void>();
  pools.set(id, pool);
  if (socket.destroyed || pool.size >= Math.max(min, smax)) return void socket.destroy();
  const drop = (): void => {
    pool.delete(socket);
    socket.destroy();
  };
  for (const event of EVENTS) socket.on(event, drop);
  socket.setTimeout(options.ttlMs ?? 0).unref();
  pool.set(socket, () => {
    for (const event of EVENTS) socket.off(event, drop);
    socket.setTimeout(0).ref();
    pool.delete(socket);
  });
  gatewayQuotaOf(backend)?.wakeOne();
}

function takeIdle({ id }: Backend): Socket | undefined {
  const [socket, release] = [...(pools.get(id) ?? [])].at(-1) ?? [];
  release?.();
  return socket;
}

export const idleConnections = (backend: Backend, mayReuse: boolean): IdleConnections<Socket> => ({
  take: () => (mayReuse ? takeIdle(backend) : undefined),
  evict: () => takeIdle(backend)?.destroy(),
});

import type { Socket } from "node:net";
import type { Dispatcher } from "undici";
import { FLUSH, fill, OK, openTunnel, Refusal, type Request, type Segment, type Verdict } from "../../api/index.js";
import { listHas } from "../../http/fields.js";
import { withQuery } from "../../http/uri.js";
import { describeBackend, type Route, timeoutOf, UpstreamFailure } from "../proxy/api.js";
import type { Destination } from "./connect.js";
import { type Outgoing, sendExpecting } from "./expectation.js";
import { acceptHead, headersToSend, keepsConnection, upgradeOf, valueIn } from "./headers.js";
import { type Connection, headBytesOf, Pool } from "./pool.js";
import { Reply } from "./reply.js";
import type { Settings } from "./settings.js";
import { tidyNextHead } from "./tidy.js";
import { profileOf } from "./tls.js";
import { Upload } from "./upload.js";

/** RFC 9110 §9.2.2. */
const IDEMPOTENT = new Set(["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"]);
const TIMEOUTS = ["UND_ERR_HEADERS_TIMEOUT", "UND_ERR_BODY_TIMEOUT"];

const isTimeout = (error: NodeJS.ErrnoException): boolean => TIMEOUTS.includes(error.code ?? "");

async function* noContent(): AsyncGenerator<Segment, void> {
  yield FLUSH;
}

/** Not an UpstreamFailure, since the upstream is not to blame. */
export function abandoned(request: Request, { backend }: Route): Refusal {
  request.log("info", "proxy_http", `the client left before ${describeBackend(backend)} answered`);
  return new Refusal(400);
}

/** One request's dealings with one upstream. */
export class Call {
  private readonly destination: Destination;
  private readonly upload: Upload | undefined;
  private reply: Reply | undefined;
  private isStopped = false;

  constructor(
    private readonly request: Request,
    private readonly route: Route,
    private readonly settings: Settings,
    isSecure: boolean,
  ) {
    const { backend } = route;
    const asked = isSecure && route.settings.preservesHost ? request.authority?.name : undefined;
    this.destination = {
      backend,
      tls: isSecure ? profileOf(settings) : undefined,
      name: isSecure ? (asked ?? backend.address.host) : "",
      timeoutMs: timeoutOf(request, route),
    };
    this.upload = Upload.of(request);
  }

  async run(): Promise<Verdict> {
    const { request, destination, upload } = this;
    const expects = upload !== undefined && this.forwardsExpectation();
    request.beginWaiting(() => this.stop());
    for (let mayReuse = !expects && !request.env.has("proxy-initial-not-pooled"); ; mayReuse = false) {
      const pool = Pool.of(destination.backend);
      const connection = (mayReuse && pool.takeIdle(destination)) || (await this.open(pool, mayReuse));
      const reply = new Reply(pool, connection);
      this.reply = reply;
      if (upload && upload.length === undefined && !expects) await upload.measure();
      if (this.isStopped) throw this.abandon();
      const news = reply.news();
      if (expects) sendExpecting(connection, this.outgoing(), upload, reply);
      else {
        tidyNextHead(connection.socket, headBytesOf(destination.backend), () => reply.onResponseStarted());
        connection.client.dispatch(this.outgoing(), reply as Dispatcher.DispatchHandlers);
      }
      await news;
      if (this.isStopped) throw this.abandon();
      if (!reply.error) return this.answer(reply);
      if (upload?.fault) throw upload.fault;
      if (!this.mayRepeat(connection, reply, reply.error)) throw this.failureOf(reply.error);
    }
  }

  private stop(): void {
    this.isStopped = true;
    this.reply?.stop();
  }

  private abandon(): Refusal {
    this.stop();
    return abandoned(this.request, this.route);
  }

  private forwardsExpectation(): boolean {
    const { headersIn, env } = this.request;
    return (
      this.settings.forwardsExpectation &&
      listHas(headersIn.get("expect"), "100-continue") &&
      !env.has("force-proxy-request-1.0") &&
      !env.has("proxy-sendcl")
    );
  }

  private async open(pool: Pool, mayReuse: boolean): Promise<Connection> {
    try {
      return await pool.acquire(this.destination, mayReuse);
    } catch (error) {
      // No other upstream could be given the body.
      throw this.upload?.hasBegun ? new UpstreamFailure("garbled", (error as Error).message) : error;
    }
  }

  private outgoing(): Outgoing {
    const { request, route, upload } = this;
    const { timeoutMs } = this.destination;
    const headers = headersToSend(request, route).flatMap(({ name, value }) => [
      name,
      fill(value, (input) => request.inputs.read(input)),
    ]);
    if (upload?.length !== undefined) headers.push("Content-Length", String(upload.length));
    const upgrade = upload ? undefined : upgradeOf(request, route);
    return {
      method: request.method as Dispatcher.HttpMethod,
      path: withQuery(route.path, request.query),
      headers,
      // undici takes any async iterable, though its types do not say so.
      body: upload?.pieces() as Outgoing["body"],
      upgrade,
      idempotent: false,
      reset: upgrade !== undefined || !keepsConnection(request, route),
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
    };
  }

  /** Whether a pooled connection proved stale, and sending the request again can do no harm. */
  private mayRepeat(connection: Connection, reply: Reply, error: Error): boolean {
    if (!connection.isReused || reply.hasBegun || isTimeout(error)) return false;
    return !reply.wasSent || (IDEMPOTENT.has(this.request.method) && (this.upload?.canRestart ?? true));
  }

  private failureOf(error: Error): UpstreamFailure {
    return isTimeout(error)
      ? new UpstreamFailure("timeout", `it was silent for ${this.destination.timeoutMs} ms`)
      : new UpstreamFailure("garbled", `no valid response: ${error.message}`);
  }

  private answer(reply: Reply): Verdict {
    const { request } = this;
    const { status, size } = reply;
    // The upstream has answered without the body, so the client need not send it.
    if (this.upload?.hasBegun === false) request.env.set("nokeepalive", "1");
    if (!acceptHead(request, reply, this.route.settings)) {
      reply.stop();
      return status;
    }
    if (reply.tunnel) return this.switchProtocols(reply, reply.tunnel as Socket);
    // As in httpd, no range is cut from content of unstated length.
    const isRangeIgnored = size === undefined && request.headersIn.get("range") !== undefined;
    if (request.method === "HEAD") request.body = { kind: "stream", segments: noContent(), size };
    else if (reply.isComplete && !isRangeIgnored) request.body = { kind: "bytes", bytes: reply.take() };
    else request.body = { kind: "stream", segments: reply.segments((error) => this.cutShort(error)), size };
    return OK;
  }

  private switchProtocols({ fields }: Reply, socket: Socket): Verdict {
    this.request.headersOut.set("Upgrade", valueIn(fields, "upgrade") ?? "");
    socket.setTimeout(this.settings.tunnelIdleMs ?? this.destination.timeoutMs, () => socket.destroy());
    return openTunnel(this.request, socket);
  }

  private cutShort(error: Error): Refusal {
    const { status, message } = this.failureOf(error);
    const { request, route } = this;
    if (!this.isStopped && !this.upload?.fault)
      request.log("error", "proxy_http", `${describeBackend(route.backend)} cut ${request.uri} short: ${message}`);
    return new Refusal(status);
  }
}

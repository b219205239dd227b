import { toBuffer } from "../../../http/bytes.js";
import type { Peer } from "../../../http/peer.js";
import type { RequestHead } from "../../../http/request-head.js";
import { ResponseReader } from "../../../http/response-reader.js";
import { type Errand, type Failure, type Fetched, fill } from "../../../plan/errand.js";
import { readInput } from "../../../plan/inputs.js";
import { clock } from "../../../system/clock.js";
import type { Socket, SocketHandler } from "../../../transport/transport.js";
import type { Errands } from "./errands.js";
import { Inflow } from "./inflow.js";
import { dismiss } from "./pool.js";

/** Larger content streams even if it has all come, so that it never has to travel with a job. */
const WHOLE_BYTES = 16 * 1024;
const STATUSES: Record<Failure["kind"], number> = { refused: 503, timeout: 504, garbled: 502, left: 400 };

export interface FetchOwner {
  readonly head: RequestHead;
  readonly peer: Peer;
  readonly isUnwanted: boolean;
  /** Called once, unless the fetch is cancelled, and never from inside one of its methods. */
  onFetched(fetched: Fetched): void;
  logTrouble(text: string): void;
}

/** One errand in progress: a request to an upstream, and its response as it arrives. */
export class Fetch implements SocketHandler {
  position = -1;
  fetched: Fetched | undefined = undefined;
  readonly content = new Inflow(this);
  private readonly request: Buffer;
  private readonly reader: ResponseReader;
  private socket: Socket | undefined = undefined;
  /** On a pooled connection that has said nothing yet. */
  private mayBeStale = false;
  private isOver = false;
  private heardMs = clock.steadyMs;

  /** `id` is the errand's JSON. */
  constructor(
    private readonly errands: Errands,
    private readonly errand: Errand,
    private readonly id: string,
    private readonly owner: FetchOwner,
  ) {
    const text = fill(errand.request, (input) => readInput(input, owner.head, owner.peer));
    this.request = toBuffer(text);
    this.reader = new ResponseReader(text.startsWith("HEAD "), errand.maxHeadBytes, (piece) => this.content.add(piece));
    errands.running.add(this);
    const idle = errand.mayReuse ? errands.pool.takeIdle(errand.pool) : undefined;
    this.mayBeStale = idle !== undefined;
    if (idle) this.send(idle);
    else void this.connect();
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.mayBeStale = false;
    this.heardMs = clock.steadyMs;
    this.reader.read(bytes, start, end);
    this.advance();
  }

  onEnd(): void {
    if (this.mayBeStale) return this.repeat();
    this.reader.endInput();
    this.advance();
  }

  onDrain(): void {}

  onClose(): void {
    if (this.mayBeStale) this.repeat();
    else this.fail("garbled", "no valid response: the connection was reset");
  }

  setReading(isReading: boolean): void {
    this.heardMs = clock.steadyMs;
    this.socket?.setReading(isReading);
  }

  tick(): void {
    const { timeoutMs } = this.errand;
    if (this.owner.isUnwanted) this.fail("left", "the client left");
    else if (this.socket && !this.content.isFull && clock.steadyMs - this.heardMs > timeoutMs)
      this.fail("timeout", `it was silent for ${timeoutMs} ms`);
  }

  cancel(): void {
    this.stop(false);
  }

  private async connect(): Promise<void> {
    const { pool } = this.errands;
    const opened = await pool.open(this.errand);
    if (typeof opened === "string") this.fail("refused", opened);
    else if (!this.isOver) this.send(opened);
    else if (this.errand.keepsConnection) pool.release(opened, this.errand.pool);
    else dismiss(opened);
  }

  private send(socket: Socket): void {
    this.socket = socket;
    this.heardMs = clock.steadyMs;
    socket.handler = this;
    socket.write(this.request);
  }

  /** Errands are idempotent, so one that met a stale connection is sent again, on a new one. */
  private repeat(): void {
    if (this.socket) dismiss(this.socket);
    this.socket = undefined;
    this.mayBeStale = false;
    void this.connect();
  }

  private advance(): void {
    const { head, fault, isComplete, leavesConnectionClean } = this.reader;
    if (fault !== undefined) return this.fail("garbled", `no valid response: ${fault}`);
    if (head === undefined) return;
    if (isComplete) this.stop(leavesConnectionClean && this.errand.keepsConnection);
    this.content.announce(isComplete);
    if (this.fetched) return;
    // Small content that is written just after its head should still leave in one piece with it.
    if (!isComplete && this.content.bytes === 0 && head.size !== undefined && head.size <= WHOLE_BYTES) return;
    // The answer to HEAD has the length of content that it lacks.
    const isWhole = isComplete && this.content.bytes <= WHOLE_BYTES && !this.reader.isToHead;
    this.report({ errand: this.id, reply: { ...head, isWhole } });
  }

  private fail(kind: Failure["kind"], cause: string): void {
    if (this.isOver) return;
    this.stop(false);
    if (!this.fetched) return this.report({ errand: this.id, failure: { kind, cause } });
    if (kind !== "left") this.owner.logTrouble(`${this.errand.name} cut ${this.owner.head.path} short: ${cause}`);
    this.content.fail(STATUSES[kind]);
  }

  private report(fetched: Fetched): void {
    this.fetched = fetched;
    this.owner.onFetched(fetched);
  }

  private stop(keepsConnection: boolean): void {
    if (this.isOver) return;
    const { socket, errands } = this;
    this.isOver = true;
    this.socket = undefined;
    errands.running.delete(this);
    if (!socket) return;
    if (!keepsConnection || socket.isCongested) return dismiss(socket);
    socket.setReading(true);
    errands.pool.release(socket, this.errand.pool);
  }
}

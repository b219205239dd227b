import type { ServerPolicy } from "../../../config/policy.js";
import type { Peer } from "../../../http/peer.js";
import { Connection } from "../connection.js";
import type { RequestBody } from "../request-body.js";
import type { Services } from "../services.js";
import type { RecordedSocket } from "./recorded-socket.js";
import type { Recording } from "./recording.js";

/** An HTTP/1 connection that gives each request a recording. Only its parser knows where one request's bytes end. */
export class RecordedConnection extends Connection {
  private isParsing = false;
  private recordedRequests = 0;

  constructor(
    services: Services,
    server: ServerPolicy,
    private readonly recorded: RecordedSocket,
    peer: Peer,
    private readonly newRecording: () => Recording,
  ) {
    super(services, server, recorded, peer);
    recorded.request = newRecording();
  }

  protected override readHead(bytes: Buffer, start: number, end: number): number {
    return this.record(bytes, start, () => super.readHead(bytes, start, end));
  }

  protected override readBody(body: RequestBody, bytes: Buffer, start: number, end: number): number {
    return this.record(bytes, start, () => super.readBody(body, bytes, start, end));
  }

  protected override continueWriting(): void {
    super.continueWriting();
    if (!this.isParsing) this.endIfAnswered();
  }

  /** The whole response may be written before `parse` says how far the request went. */
  private record(bytes: Buffer, start: number, parse: () => number): number {
    this.isParsing = true;
    const stop = parse();
    this.isParsing = false;
    this.recorded.request?.add("input", bytes.subarray(start, stop));
    this.endIfAnswered();
    return stop;
  }

  private endIfAnswered(): void {
    if (this.transaction !== undefined || this.served === this.recordedRequests) return;
    this.recordedRequests = this.served;
    this.recorded.request?.end();
    this.recorded.request = this.newRecording();
  }
}

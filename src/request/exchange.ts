import type { Configuration } from "../config/configuration.js";
import type { Origin } from "../config/errors.js";
import type { Phase } from "../config/phase-order.js";
import type { Policy } from "../config/policy.js";
import type { RequestHead } from "../http/request-head.js";
import type { LogMessage } from "../log/levels.js";
import type { DirectoryDemand, ErrandOrder, ErrandResult, Job, LogEntry } from "../plan/plan.js";
import type { Scoreboard } from "../plan/scoreboard.js";
import { newUniqueId } from "../plan/unique-id.js";
import type { UpstreamTls } from "../plan/upstream.js";
import type { SharedCells } from "../system/shared-cells.js";
import type { Body } from "./body.js";
import { type DescriptorLedger, Files } from "./files.js";
import type { MaybePromise, Verdict } from "./module.js";
import { Recorder } from "./recorder.js";
import type { Request } from "./request.js";

/** A configuration made ready to answer requests. */
export interface Engine {
  readonly configuration: Configuration;
  readonly policy: Policy;
  /** Whether any server speaks TLS. If none does, no plan need depend on it. */
  readonly hasTls: boolean;
  readonly cells: SharedCells;
  runPhase(phase: Phase, request: Request): MaybePromise<Verdict>;
  /** Runs the phases from translate to fixups. */
  prepare(request: Request): MaybePromise<Verdict>;
}

/** A request's body as a worker makes it, for an upstream. */
export interface Upload {
  readonly pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  readonly bytes: number | undefined;
}

/** What a request can ask of the listener that holds its connection. */
export interface Channel extends DescriptorLedger {
  /** Present under `pinion explain`, to gather what applied. A handler then runs no program and calls no upstream. */
  readonly steps?: Step[];
  /** Says that this request has the thread, so that it gets the blame if the thread hangs. */
  markRunning(): void;
  /** The next piece of the request's body, or undefined at its end. */
  readBody(): Promise<Uint8Array | undefined>;
  /** Resolves once the reply's head has come, or the errand has failed. */
  runErrand(order: ErrandOrder, upload: Upload | undefined, exchange: Exchange): Promise<ErrandResult>;
  /** The next piece of that reply's content. */
  readReply(ordinal: number): Promise<Uint8Array | undefined>;
  /** Makes known the settings that an errand names by this key. */
  shareTls(key: string, settings: UpstreamTls): void;
  /** `cancel` is called if the client leaves before there is a plan. */
  beginWaiting(keepsSlot: boolean, cancel: () => void): void;
  /** What every child is doing now. */
  scoreboard(): Promise<Scoreboard>;
  /** For a message that arises after the plan has left. */
  logLate(message: LogMessage): void;
}

export interface Step {
  readonly origin: Origin | undefined;
  readonly text: string;
  /** How many subrequests deep it happened. */
  readonly depth: number;
}

/** What a client's request shares with its internal redirects and subrequests. */
export class Exchange {
  readonly recorder: Recorder;
  readonly files: Files;
  readonly messages: LogMessage[] = [];
  readonly logs: LogEntry[] = [];
  /** Replaces the connection's address. */
  client: string | undefined = undefined;
  /** The client's host name, once it has been looked up. */
  clientName: string | undefined = undefined;
  /** The client's user by RFC 1413, once that has been looked up. */
  clientIdentity: string | undefined = undefined;
  /** The same for the address that it connected to. */
  localName: string | undefined = undefined;
  readonly steps: Step[] | undefined;
  earlyHints: string | undefined = undefined;
  hasRunErrand = false;
  /** Whether the job has come with an errand's result that no handler has taken yet. */
  hasErrandResult: boolean;
  /** The body that stands for the content of the errand's reply. */
  replyBody: Body | undefined = undefined;
  isPlanned = false;
  /** UNIQUE_ID, once it has been read here or the listener has made it for an errand. */
  uniqueId: string | undefined = undefined;
  private demand: DirectoryDemand | undefined = undefined;
  /** Whether the demand stopped the request before it had done anything that must not be done twice. */
  private isDemandEarly = false;
  /** Undefined once they have run. */
  private stoppers: (() => void)[] | undefined = [];
  readonly clientQuery = (): string | undefined => this.recorder.read("query");
  readonly readUniqueId = (): string => {
    this.recorder.forbidCaching("it uses UNIQUE_ID");
    this.uniqueId ??= newUniqueId(this.recorder.nowSecond());
    return this.uniqueId;
  };

  constructor(
    readonly engine: Engine,
    readonly channel: Channel,
    head: RequestHead,
    readonly job: Job,
  ) {
    this.hasErrandResult = job.fetched !== undefined;
    this.steps = channel.steps;
    this.recorder = new Recorder(head, job.peer);
    this.files = new Files(this.recorder, channel);
  }

  /**
   * Meeting it runs the phases again, so a request that has had an effect goes without. So does one that has succeeded
   * although a subrequest was refused, as a listing does.
   */
  certificateDemandFor(status: number): DirectoryDemand | undefined {
    if (this.demand === undefined || this.job.refusal) return undefined;
    return this.isDemandEarly || (status >= 400 && this.isRepeatable) ? this.demand : undefined;
  }

  private get isRepeatable(): boolean {
    return this.recorder.uncacheableBecause === undefined && !this.hasRunErrand && this.job.fetched === undefined;
  }

  demandCertificate({ main, previous }: Request, demand: DirectoryDemand): void {
    if (this.isDemandEarly) return;
    this.demand = demand;
    this.isDemandEarly = !main && (!previous || this.isRepeatable);
  }

  onStop(stop: () => void): void {
    if (this.stoppers) this.stoppers.push(stop);
    else stop();
  }

  /** The response is over, or its client has left. */
  stopWork(): void {
    const { stoppers = [] } = this;
    this.stoppers = undefined;
    for (const stop of stoppers) stop();
  }

  log(message: LogMessage): void {
    if (this.isPlanned) this.channel.logLate(message);
    else this.messages.push(message);
  }
}

import type { Departure } from "../../cache/freshness.js";
import type { ReadyPlan } from "../../cache/ready-plan.js";
import type { Peer } from "../../http/peer.js";
import type { RequestHead } from "../../http/request-head.js";
import type { Fetched } from "../../plan/errand.js";
import type { ErrandOrder, ErrandResult, Job } from "../../plan/plan.js";
import { clock } from "../../system/clock.js";
import type { OtherBody } from "../listener/upstream/fetch.js";
import type { Lane } from "./lane.js";
import type { Piece } from "./messages.js";
import type { RemoteStream } from "./remote-stream.js";

/** A request that needs the phases. */
export interface Requester {
  readonly head: RequestHead;
  readonly peer: Peer;
  /** How long it may wait for a slot, and then for its plan. */
  readonly timeoutMs: number;
  readonly isAbandoned: boolean;
  /** The client has no room for any content yet. */
  readonly isStalled: boolean;
  /** As a Job's. */
  readonly seeksFamily: boolean;
  /** Present once it has had an errand. */
  readonly fetch: { readonly fetched: Fetched | undefined; readonly wholeContent: string | undefined } | undefined;
  /** To use the plan's file after this call, hold it. A stream must be read to its end or cancelled. */
  onPlan(ready: ReadyPlan, stream?: RemoteStream): void;
  readBody(): Promise<Piece>;
  runErrand(order: ErrandOrder, body: OtherBody | undefined): Promise<ErrandResult>;
  readReply(ordinal: number): Promise<Piece>;
  /** Its phases now wait for an upstream or a program. */
  onWaiting(): void;
}

/** One request's way through the dispatcher, from the backlog to its plan. */
export class Ticket {
  /** When it began to wait for a slot, and then for its plan. */
  sinceMs = clock.steadyMs;
  lane: Lane | undefined = undefined;
  departure: Departure | undefined = undefined;
  /** How many threads have died under it. */
  deaths = 0;
  /** Of the client's body or an errand's reply. What was read is gone, so the phases cannot begin again. */
  hasReadContent = false;
  hasSlot = false;
  /** For an upstream or a program, which has timeouts of its own. */
  isWaiting = false;
  /** The mount point of the volume that its phases last had to wait for. */
  stalledOn: string | undefined = undefined;

  /** `refusal` and `skipsPhases` are as in a Job. */
  constructor(
    readonly requester: Requester,
    readonly refusal: number,
    readonly skipsPhases: boolean,
  ) {}

  get isLate(): boolean {
    return clock.steadyMs - this.sinceMs > this.requester.timeoutMs;
  }

  /** Whether it has waited for a volume, and no program or upstream has taken over its timing. */
  get waitsForVolume(): boolean {
    return this.stalledOn !== undefined && !(this.isWaiting && (this.hasSlot || this.hasReadContent));
  }

  /** Starts its time in the phases, and returns what the lane is to be given. */
  depart(id: number, lane: Lane, departure: Departure): Job {
    const { requester, refusal, skipsPhases } = this;
    this.lane = lane;
    this.departure = departure;
    this.sinceMs = clock.steadyMs;
    this.isWaiting = false;
    this.stalledOn = undefined;
    this.hasSlot = !skipsPhases;
    const { head, peer, fetch, isStalled, seeksFamily } = requester;
    const fetched = fetch?.fetched;
    const fetchedContent = fetch?.wholeContent;
    return {
      id,
      text: head.text,
      spans: head.spans,
      peer,
      refusal,
      skipsPhases,
      isStalled,
      seeksFamily,
      fetched,
      fetchedContent,
    };
  }
}

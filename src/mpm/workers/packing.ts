/**
 * Jobs and progress on their way between threads. Each batch travels as the JSON of tuples, and one buffer for the
 * bodies: structured cloning works property by property, and the JSON of objects spends half its time on their keys.
 */
import { joinBytes, ownCopy } from "../../http/bytes.js";
import type { Job, Outcome, PlanBody } from "../../plan/plan.js";
import type { Progress } from "./messages.js";

/** A larger body travels alone, so that a slow client never pins the bodies of a whole batch. */
const MAX_PACKED_BYTES = 32 * 1024;

export interface Packed {
  json: string;
  small: Uint8Array;
  large: readonly Uint8Array[];
}

/** In an array, JSON turns undefined into null. */
type Received<Tuple> = {
  [At in keyof Tuple]: undefined extends Tuple[At] ? Exclude<Tuple[At], undefined> | null : Tuple[At];
};

const jobTuple = ({
  id,
  text,
  spans,
  peer,
  refusal,
  skipsPhases,
  isStalled,
  seeksFamily,
  fetched,
  fetchedContent,
}: Job) =>
  [
    id,
    text,
    spans,
    peer.clientAddress,
    peer.balancerAddress,
    peer.clientPort,
    peer.localAddress,
    peer.localPort,
    peer.tls,
    refusal,
    skipsPhases,
    isStalled,
    seeksFamily,
    fetched,
    fetchedContent,
  ] as const;

function jobFrom(tuple: Received<ReturnType<typeof jobTuple>>): Job {
  const [
    id,
    text,
    spans,
    clientAddress,
    balancer,
    clientPort,
    localAddress,
    localPort,
    tls,
    refusal,
    skipsPhases,
    isStalled,
    seeksFamily,
    fetched,
    content,
  ] = tuple;
  const peer = {
    clientAddress,
    clientPort,
    localAddress,
    localPort,
    tls: tls ?? undefined,
    balancerAddress: balancer ?? undefined,
  };
  return {
    id,
    text,
    spans,
    peer,
    refusal,
    skipsPhases,
    isStalled: isStalled ?? undefined,
    seeksFamily: seeksFamily ?? undefined,
    fetched: fetched ?? undefined,
    fetchedContent: content ?? undefined,
  };
}

export const packJobs = (jobs: readonly Job[]): string => JSON.stringify(jobs.map(jobTuple));

export const unpackJobs = (json: string): Job[] => JSON.parse(json).map(jobFrom);

/** Bytes are replaced by their count. */
const bodyTuple = (body: PlanBody) => (body.kind === "bytes" ? ([body.bytes.length, body.key] as const) : body);

function outcomeTuple({ id, plan, recording }: Outcome) {
  const { validators, ranges } = plan;
  return [
    id,
    plan.relaysContent,
    plan.certificateDemand,
    plan.server,
    plan.status,
    plan.reason,
    plan.fields,
    plan.earlyHints,
    bodyTuple(plan.body),
    validators?.etags,
    validators?.modifiedSecond,
    ranges && ([ranges.maxRanges, ranges.maxOverlaps, ranges.maxReversals, ranges.header] as const),
    plan.maxBodyBytes,
    plan.closes,
    plan.isPinned,
    plan.client,
    plan.messages,
    plan.logs,
    recording,
  ] as const;
}

function outcomeFrom(tuple: Received<ReturnType<typeof outcomeTuple>>, take: (length: number) => Uint8Array): Outcome {
  const [
    id,
    relaysContent,
    certificateDemand,
    server,
    status,
    reason,
    fields,
    earlyHints,
    body,
    etags,
    modifiedSecond,
    ranges,
    maxBodyBytes,
    closes,
    isPinned,
    client,
    messages,
    logs,
    recording,
  ] = tuple;
  return {
    id,
    plan: {
      errand: undefined,
      relaysContent,
      certificateDemand: certificateDemand ?? undefined,
      server,
      status,
      reason,
      fields,
      earlyHints: earlyHints ?? undefined,
      body: "kind" in body ? body : { kind: "bytes", bytes: take(body[0]), key: body[1] ?? undefined },
      validators: etags ? { etags, modifiedSecond: modifiedSecond ?? undefined } : undefined,
      ranges: ranges
        ? { maxRanges: ranges[0], maxOverlaps: ranges[1], maxReversals: ranges[2], header: ranges[3] ?? undefined }
        : undefined,
      maxBodyBytes,
      closes,
      isPinned,
      client: client ?? undefined,
      messages,
      logs,
    },
    recording: recording ?? undefined,
  };
}

export function pack({ outcomes, waiting }: Progress): Packed {
  const small: Uint8Array[] = [];
  const large: Uint8Array[] = [];
  for (const { plan } of outcomes) {
    if (plan.body.kind !== "bytes") continue;
    const { bytes } = plan.body;
    if (bytes.length <= MAX_PACKED_BYTES) small.push(bytes);
    else large.push(ownCopy(bytes));
  }
  return { json: JSON.stringify([outcomes.map(outcomeTuple), waiting]), small: joinBytes(small), large };
}

const SPENT: Packed = { json: "", small: new Uint8Array(0), large: [] };

/** Uses `packed` up, since piscina's table of tasks keeps a result until the next full collection. */
export function unpack(packed: Packed): Progress {
  const { json, small, large } = packed;
  Object.assign(packed, SPENT);
  let at = 0;
  let taken = 0;
  const take = (length: number): Uint8Array => {
    if (length > MAX_PACKED_BYTES) return large[taken++] as Uint8Array;
    at += length;
    return small.subarray(at - length, at);
  };
  const [tuples, waiting]: [Parameters<typeof outcomeFrom>[0][], Progress["waiting"]] = JSON.parse(json);
  return { outcomes: tuples.map((tuple) => outcomeFrom(tuple, take)), waiting };
}

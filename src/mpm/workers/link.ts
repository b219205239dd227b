/** A worker thread's line to its listener: news, questions and signs of life. */
import type { UpstreamTls } from "../../plan/upstream.js";
import { IdMap } from "../../system/id-map.js";
import { BEAT, type Piece, type Progress, type Question, type ToListener, type WorkerSetup } from "./messages.js";
import { type Packed, pack } from "./packing.js";

export class Link {
  /** The number of the question that was asked last. */
  lastQuestion = 0;
  private readonly questions = new IdMap<(answer: unknown) => void>();
  private readonly sharedTls = new Set<string>();
  private progress: Progress | undefined = undefined;
  private isInBatch = false;

  constructor(readonly setup: WorkerSetup) {}

  post(message: ToListener): void {
    this.setup.port.postMessage(message);
  }

  /** Bytes are moved rather than copied. */
  postPiece(message: ToListener & { readonly piece: Piece }): void {
    const { piece } = message;
    this.setup.port.postMessage(message, piece instanceof Uint8Array ? [piece.buffer as ArrayBuffer] : []);
  }

  /** What is added to this goes back with the batch or, outside one, in a single message at the end of the turn. */
  news(): Progress {
    if (!this.progress && !this.isInBatch)
      setImmediate(() => this.progress && this.post({ type: "progress", progress: this.takeProgress() }));
    this.progress ??= { outcomes: [], waiting: [] };
    return this.progress;
  }

  beginBatch(): void {
    this.isInBatch = true;
  }

  endBatch(): Packed {
    this.isInBatch = false;
    return this.takeProgress();
  }

  ask<Answer>(asked: Question, id: number): Promise<Answer> {
    const question = (this.lastQuestion % 0x7fffffff) + 1;
    this.lastQuestion = question;
    this.post({ ...asked, id, question });
    return new Promise((resolve) => this.questions.set(question, resolve as (answer: unknown) => void));
  }

  onAnswer(question: number, answer: unknown): void {
    this.questions.get(question)?.(answer);
    this.questions.delete(question);
  }

  readonly shareTls = (key: string, settings: UpstreamTls): void => {
    if (!this.sharedTls.has(key)) this.post({ type: "tls", key, settings });
    this.sharedTls.add(key);
  };

  readonly beat = (): void => {
    const { pulse } = this.setup;
    pulse[BEAT] = (pulse[BEAT] as number) + 1;
  };

  private takeProgress(): Packed {
    const taken = this.progress ?? { outcomes: [], waiting: [] };
    this.progress = undefined;
    return pack(taken);
  }
}

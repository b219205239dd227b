import type { TlsSession } from "../../http/peer.js";
import type { DirectoryDemand } from "../../plan/plan.js";
import { clock } from "../../system/clock.js";
import type { Socket } from "../../transport/transport.js";
import { askForCertificate } from "./tls.js";

export interface CertificateOutcome {
  /** What the phases are to see from now on. */
  readonly session: TlsSession;
  /** What the client sent ahead of its answer. */
  readonly held: readonly Buffer[];
  /** The status for a client that sent too much ahead, or 0. */
  readonly refusal: number;
  readonly closes: boolean;
}

function whyUnsupported(socket: Socket, { protocol }: TlsSession): string {
  if (!socket.askForCertificate) return "node:tls cannot do it";
  return protocol === "TLSv1.3" ? "the client does not offer it" : `it needs TLSv1.3, and this is ${protocol}`;
}

/** An HTTP/1 connection's wait for the certificate that a directory demands. A connection asks only once. */
export class CertificateRequest {
  private readonly deadlineMs: number;
  private readonly held: Buffer[] = [];
  private heldBytes = 0;
  private isOver = false;

  constructor(
    socket: Socket,
    private readonly session: TlsSession,
    private readonly demand: DirectoryDemand,
    timeoutMs: number,
    private readonly onOutcome: (outcome: CertificateOutcome) => void,
  ) {
    this.deadlineMs = clock.steadyMs + timeoutMs;
    // Whether a certificate can be done without is for the phases to say, of each request.
    const mode = demand.mode === "require" ? "optional" : demand.mode;
    askForCertificate(socket, session, { mode, depth: demand.depth }, (answer) => {
      if (answer instanceof Error) this.fail(`AH02039: client certificate verification failed: ${answer.message}`);
      else if (answer !== "unsupported") this.end({ ...answer, postHandshake: "answered" }, 0, false);
      else {
        const cause = `AH10158: cannot perform post-handshake authentication: ${whyUnsupported(socket, session)}`;
        this.end({ ...session, postHandshake: cause }, 0, false);
      }
    });
  }

  /** The answer comes behind the request's body and any pipelined requests, so they cannot wait in the kernel. */
  hold(bytes: Buffer): void {
    this.held.push(Buffer.from(bytes));
    this.heldBytes += bytes.length;
    if (this.heldBytes > this.demand.bufferBytes)
      this.fail("AH02018: more than SSLRenegBufferSize came ahead of the client's certificate", 413);
  }

  tick(): void {
    if (clock.steadyMs > this.deadlineMs) this.fail("the client did not answer the request for its certificate");
  }

  /** Nothing of a refused certificate enters the session, where another directory's rules might believe it. */
  private fail(cause: string, refusal = 0): void {
    this.end({ ...this.session, postHandshake: cause }, refusal, true);
  }

  private end(session: TlsSession, refusal: number, closes: boolean): void {
    if (this.isOver) return;
    this.isOver = true;
    this.onOutcome({ session, held: this.held.splice(0), refusal, closes });
  }
}

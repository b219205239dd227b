import { describeError } from "../../../config/disk.js";
import type { Policy } from "../../../config/policy.js";
import type { Logs } from "../../../log/logs.js";
import type { FastCgiProgram, LeaseAnswer, LeaseRequest } from "../../../plan/program.js";
import { type Account, accountOf } from "../../../system/accounts.js";
import { ProgramProcess } from "./process.js";
import { ProcessClass } from "./process-class.js";

const SCAN_MS = 500;

interface Tenant {
  tell(answer: LeaseAnswer): void;
}

interface Lease {
  readonly tenant: Tenant;
  readonly id: number;
  readonly processClass: ProcessClass;
  process?: ProgramProcess;
}

const idlestFirst = (processes: readonly ProgramProcess[]): ProgramProcess[] =>
  processes.filter(({ leases }) => leases === 0).sort((one, other) => one.activeMs - other.activeMs);

/** The FastCGI programs of one generation. Each starts when a child first asks for it. */
export class Programs {
  private readonly classes = new Map<string, ProcessClass>();
  private readonly leases = new Map<Tenant, Map<number, Lease>>();
  /** In the order asked. */
  private readonly waiting = new Set<Lease>();
  private account: Account | undefined;
  private scanner: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly policy: Policy,
    private readonly logs: Logs,
  ) {}

  private get processes(): ProgramProcess[] {
    return [...this.classes.values()].flatMap(({ processes }) => [...processes]);
  }

  onRequest(tenant: Tenant, request: LeaseRequest): void {
    const { id } = request;
    const held = this.leases.get(tenant) ?? new Map<number, Lease>();
    this.leases.set(tenant, held);
    if (request.type === "release") this.release(held.get(id), request.isFaulty);
    else if (!this.isClosed) {
      const processClass = this.classes.get(request.program) ?? new ProcessClass(JSON.parse(request.program));
      const lease = { tenant, id, processClass };
      this.classes.set(request.program, processClass);
      this.scanner ??= setInterval(() => this.scan(), SCAN_MS);
      held.set(id, lease);
      this.waiting.add(lease);
    }
    this.serve();
  }

  /** A process that takes one request at a time may still be at that of a child which has died. */
  forget(tenant: Tenant): void {
    for (const lease of this.leases.get(tenant)?.values() ?? [])
      this.release(lease, !lease.processClass.program.isShared);
    this.leases.delete(tenant);
    this.serve();
  }

  /** Resolves once every process has ended. A second call may hasten the first. */
  async close(how: "retire" | "stop"): Promise<void> {
    const { processes } = this;
    this.isClosed = true;
    this.waiting.clear();
    clearInterval(this.scanner);
    for (const process of processes) process[how]();
    await Promise.all(processes.map(({ ended }) => ended));
  }

  private release(lease: Lease | undefined, isFaulty: boolean): void {
    if (!lease) return;
    const { process, processClass } = lease;
    const { maxRequests } = processClass.program.limits;
    this.waiting.delete(lease);
    this.leases.get(lease.tenant)?.delete(lease.id);
    if (!process) return;
    process.leases--;
    process.requests++;
    process.activeMs = performance.now();
    if (isFaulty) process.stop();
    else if (maxRequests > 0 && process.requests >= maxRequests) process.retire();
  }

  private serve(): void {
    const full = new Set<ProcessClass>();
    for (const lease of this.waiting) {
      const { tenant, id, processClass } = lease;
      if (full.has(processClass)) continue;
      try {
        const process = processClass.free ?? this.grow(processClass);
        if (process) this.grant(lease, process);
        else full.add(processClass);
      } catch (error) {
        this.release(lease, false);
        tenant.tell({ type: "leased", id, fault: `cannot run it: ${describeError(error)}` });
      }
    }
  }

  private grant(lease: Lease, process: ProgramProcess): void {
    this.waiting.delete(lease);
    const isReused = process.requests + process.leases > 0;
    const { module, crowd } = lease.processClass.program;
    const isCrowded = crowd !== undefined && this.usableOf(module).length > crowd.processes;
    lease.process = process;
    process.leases++;
    process.activeMs = performance.now();
    lease.tenant.tell({ type: "leased", id: lease.id, socketPath: process.socketPath, isReused, isCrowded });
  }

  private grow(processClass: ProcessClass): ProgramProcess | undefined {
    const { program } = processClass;
    if (!processClass.mayGrow || !this.makeRoom(processClass)) return undefined;
    if (this.policy.chrootDirectory !== undefined) throw new Error("it would run outside ChrootDir");
    this.account ??= accountOf(this.policy);
    const process = new ProgramProcess(program, this.account, (level, text) => {
      if (!program.unloggedLines || !text.match(program.unloggedLines)) this.logs.say(level, text, program.module);
    });
    processClass.add(process);
    void process.ended.then(() => {
      processClass.remove(process);
      this.serve();
    });
    return process;
  }

  private usableOf(module: string): ProgramProcess[] {
    return [...this.classes.values()].flatMap(({ program, usable }) => (program.module === module ? usable : []));
  }

  /** At the limit, the process of another class that has been idle for longest gives way. */
  private makeRoom({ program: { module, limits } }: ProcessClass): boolean {
    const kin = this.usableOf(module);
    if (kin.length < limits.maxTotalProcesses) return true;
    const [idlest] = idlestFirst(kin);
    idlest?.retire();
    return idlest !== undefined;
  }

  private thinOut({ module, crowd }: FastCgiProgram): void {
    if (!crowd) return;
    const kin = this.usableOf(module);
    for (const process of idlestFirst(kin).slice(0, Math.max(0, kin.length - crowd.processes)))
      if (performance.now() - process.activeMs > crowd.idleMs) process.retire();
  }

  private scan(): void {
    const byModule = new Map([...this.classes.values()].map(({ program }) => [program.module, program]));
    for (const program of byModule.values()) this.thinOut(program);
    const wanted = new Set([...this.waiting].map(({ processClass }) => processClass));
    for (const [key, processClass] of this.classes) {
      const { name, module, limits } = processClass.program;
      processClass.scan(() =>
        this.logs.say("warn", `${name} is ended, as a request has taken more than ${limits.busyMs} ms`, module),
      );
      if (processClass.hasNoHistory && !wanted.has(processClass)) this.classes.delete(key);
    }
    this.serve();
  }
}

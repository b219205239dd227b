import type { Errand } from "../../../plan/errand.js";
import { Roster } from "../../../system/roster.js";
import type { Transport } from "../../../transport/transport.js";
import type { Fetch } from "./fetch.js";
import { UpstreamPool } from "./pool.js";

/** What a listener's requests to upstreams have in common. */
export class Errands {
  readonly pool: UpstreamPool;
  readonly running = new Roster<Fetch>();
  private readonly cells: Int32Array;

  constructor(transport: Transport, cells: SharedArrayBuffer) {
    this.pool = new UpstreamPool(transport);
    this.cells = new Int32Array(cells);
  }

  /** Whether a cached errand may be run without asking the phases. */
  isAllowed({ guardCell }: Errand): boolean {
    return guardCell === undefined || Atomics.load(this.cells, guardCell) === 0;
  }

  tick(): void {
    for (const fetch of this.running.all) fetch.tick();
    this.pool.tick();
  }
}

/** Listings too large for the plan cache are made one at a time, and the requests that waited for one share it. */
import { type Pause, WorkQueue } from "../../api/costly-work.js";
import { isNameInput, isPathTest, type Request, shrinkHeapSoon } from "../../api/index.js";

interface Made {
  readonly key: string;
  /** How many requests had arrived when it was begun. A later one may know of a change that it lacks. */
  readonly arrivals: number;
  readonly scope: Request["scope"];
  readonly reads: Request["inputs"]["reads"];
  readonly html: string;
}

const MAX_KEPT = 4;

const queue = new WorkQueue<string>("large listings", 1);
/** These two last while the queue is busy. */
const directories = new Set<string>();
let kept: readonly Made[] = [];
let arrivals = 0;

export const isKnownLarge = (directory: string): boolean => directories.has(directory);

/** Each entry's access rules were asked on behalf of one client. The answers hold for another that reads the same. */
const holdsFor = ({ scope, inputs }: Request, made: Made): boolean =>
  made.scope === scope &&
  made.reads.every(({ input, value }) => isPathTest(input) || isNameInput(input) || inputs.read(input) === value);

const mayShare = ({ main, inputs }: Request): boolean => !main && inputs.isRepeatable;

export async function makeLargeListing(
  request: Request,
  directory: string,
  make: (pause: Pause) => Promise<string>,
): Promise<string> {
  const { server, original, uri, scope, inputs, files } = request;
  const key = [server.index, original.path, uri, directory].join("\0");
  const arrival = ++arrivals;
  directories.add(directory);
  try {
    return await queue.run(request, async (pause) => {
      const fits = (made: Made): boolean => made.key === key && made.arrivals >= arrival && holdsFor(request, made);
      const shared = mayShare(request) ? kept.find(fits) : undefined;
      // One page is put together in each turn.
      await pause();
      if (shared) return shared.html;
      const begun = { key, arrivals, scope };
      const html = await make(() => {
        files.forgetAll();
        return pause();
      });
      if (mayShare(request)) kept = [{ ...begun, reads: [...inputs.reads], html }, ...kept].slice(0, MAX_KEPT);
      return html;
    });
  } finally {
    inputs.forbidCaching("it lists a large directory");
    if (queue.isIdle) {
      directories.clear();
      kept = [];
      shrinkHeapSoon();
    }
  }
}

/** How a worker thread shows the listener that long work is advancing, and which file that work is about. */

const MAX_NAME_BYTES = 4096;

let beat = (): void => {};
let sharedName: Buffer | undefined;
let currentName = "";

export const newNameCell = (): SharedArrayBuffer => new SharedArrayBuffer(MAX_NAME_BYTES + 1);

/** The file that the cell's thread is reading, or "". */
export function nameIn(cell: SharedArrayBuffer): string {
  const bytes = Buffer.from(cell);
  return bytes.toString("latin1", 0, bytes.indexOf(0));
}

export function useHeartbeat(onProgress: () => void, nameCell: SharedArrayBuffer): void {
  beat = onProgress;
  sharedName = Buffer.from(nameCell);
}

/** Starts WorkerTimeout anew. Only for a step of work that is sure to end, such as one line of a file. */
export const noteProgress = (): void => beat();

function publish(name: string): void {
  currentName = name;
  if (sharedName) sharedName[sharedName.write(name, 0, MAX_NAME_BYTES, "latin1")] = 0;
}

/** If the thread hangs or dies in `work`, the log names the file. */
export function whileReading<Result>(path: string, work: () => Result): Result {
  const outer = currentName;
  publish(path);
  try {
    return work();
  } finally {
    publish(outer);
    beat();
  }
}

/** The ACME client's process. It carries out one task of the supervisor's. */
import { once } from "node:events";
import { dropPrivileges } from "../../../identity.js";
import type { FromClient, Proof, Task, ToClient } from "../tasks.js";
import { askAdvice } from "./advice.js";
import { makePlaceholder } from "./keys.js";
import { placeOrder } from "./order.js";

const tell = (message: FromClient): void => void process.send?.(message);

async function show(proof: Proof): Promise<void> {
  tell({ proof });
  await once(process, "message");
}

function carryOut(task: Task): Promise<unknown> {
  if (task.type === "placeholder") return makePlaceholder();
  return task.type === "advice" ? askAdvice(task, task.certificate) : placeOrder(task, show);
}

process.title = "pinion: acme";
// A terminal sends its signals to the whole group; acting on them is the supervisor's business.
for (const signal of ["SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2"]) process.on(signal, () => {});
process.on("disconnect", () => process.exit());
process.once("message", async ({ task, identity }: Extract<ToClient, object>) => {
  try {
    dropPrivileges(identity);
    tell({ result: await carryOut(task) });
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    tell({ failure: message || code || String(error) });
  }
});

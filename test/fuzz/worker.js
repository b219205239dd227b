/** Runs the batches that it is sent, on a thread that can be stopped if a parser never returns. */
import { parentPort } from "node:worker_threads";
import { runBatch } from "./batch.js";

parentPort.on("message", ({ target, seed }) =>
  runBatch(target, seed).then(
    (inputs) => parentPort.postMessage({ inputs }),
    (error) => parentPort.postMessage({ failure: error.message }),
  ),
);

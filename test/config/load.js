import { describeProblem } from "../../dist/src/config/errors.js";
import { loadConfiguration } from "../../dist/src/config/load.js";
import { Site } from "../support/site.js";

/** Reads `text` as httpd.conf. `errors` and `warnings` are messages, with paths relative to ServerRoot. */
export async function load(t, text, { files } = {}) {
  const site = new Site({ ...files, "httpd.conf": text });
  t.after(() => site.remove());
  const { configuration, problems } = await loadConfiguration({
    serverRoot: site.root,
    file: site.path("httpd.conf"),
    defines: [],
    before: ["Listen 127.0.0.1:0", "ServerName localhost"],
    after: [],
  });
  const messages = (severity) =>
    problems.all
      .filter((problem) => problem.severity === severity)
      .map((problem) => describeProblem(problem).replaceAll(`${site.root}/`, ""));
  return { configuration, errors: messages("error"), warnings: messages("warning") };
}

/** What %{NAME} stands for. */

import { findVariable, headerSubject, inputSubject, type Request, type Subject } from "../../api/index.js";
import { upperCase } from "../../http/bytes.js";
import { escapePath } from "../../http/uri.js";
import { mayLookAhead, type Run } from "./run.js";

/** Expressions know these too, but in a rule they are unknown, and so empty. */
const EXPRESSIONS_ONLY =
  /^(DOCUMENT_URI|LAST_MODIFIED|HTTP2|CONTENT_TYPE|HANDLER|REQUEST_STATUS|SERVER_PROTOCOL_VERSION.*|SSL_.*)$/;

const environmentSubject = (name: string): Subject => ({
  read: ({ notes, env, exchange }) =>
    notes.get(name) ?? env.get(name) ?? exchange.engine.configuration.snapshot.state.environment.get(name) ?? "",
});

const tlsSubject = (name: string): Subject => findVariable(name) ?? { read: () => "" };

/** Undefined for a name that means nothing, which httpd reads as empty. */
export function findSubject(written: string): Subject | undefined {
  const name = upperCase(written);
  const argument = written.slice(written.indexOf(":") + 1);
  if (name.startsWith("HTTP:")) return headerSubject(argument);
  if (name.startsWith("ENV:")) return environmentSubject(argument);
  if (name.startsWith("SSL:")) return tlsSubject(argument);
  if (name === "SERVER_ADDR") return inputSubject("localAddress");
  return EXPRESSIONS_ONLY.test(name) ? undefined : findVariable(name);
}

function lookAhead(run: Run, byFile: boolean): Promise<Request> {
  const { request, directory } = run;
  const subject = run.subject.toString();
  if (!byFile) return request.lookUp(escapePath(subject));
  if (directory === undefined) return request.lookUpFile(subject);
  // An earlier rule made it a URL, whose file is not known yet.
  return subject.startsWith("/") ? request.lookUp(subject) : request.lookUpFile(directory + subject);
}

/** %{LA-U:NAME} and %{LA-F:NAME}: the value that a variable will have once the later phases have run. */
export function findLookAhead(written: string): ((run: Run) => Promise<string>) | undefined {
  const [, kind, name = ""] = /^LA-([UF]):(.+)$/is.exec(written) ?? [];
  if (kind === undefined) return undefined;
  const subject = findSubject(name);
  return async (run) =>
    subject && mayLookAhead(run.request) ? subject.read(await lookAhead(run, upperCase(kind) === "F")) : "";
}

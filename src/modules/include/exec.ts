/** The two kinds of exec element. */

import { chunksOf, GatewayFault, runProgram, runSubrequest, serverSettings } from "../../api/index.js";
import { isRedirect } from "../../http/status.js";
import { directoryOf } from "../../http/uri.js";
import { asOwner } from "../suexec/api.js";
import { encodeEntities } from "./codings.js";
import type { Page, Piece } from "./page.js";
import { ElementFault } from "./scanner.js";

export async function* runCommand(page: Page, command: string): AsyncGenerator<Piece> {
  const { request } = page;
  request.inputs.forbidCaching("a program writes part of it");
  request.explain(undefined, `would run ${command}`);
  if (request.exchange.steps) return;
  // As in httpd, suexec gets no shell: the command is the name of a program beside the page.
  const wrapped = asOwner(request, command, []);
  try {
    const output = await runProgram(request, {
      ...(wrapped.file === command ? { file: "/bin/sh", args: ["-c", command] } : wrapped),
      directory: directoryOf(request.filename?.startsWith("/") ? request.filename : "/"),
      variables: await page.variables.all(),
      input: [],
      timeoutMs: request.settings(serverSettings).timeoutMs,
      logError: (line) => page.logError(`stderr from exec: ${line}`),
    });
    for (let piece = await output.read(); piece; piece = await output.read()) yield piece;
  } catch (error) {
    throw error instanceof GatewayFault ? new ElementFault(`exec "${command}" failed: ${error.message}`) : error;
  }
}

export async function* runScript(page: Page, target: string): AsyncGenerator<Piece> {
  const script = await page.lookUp("virtual", target);
  if (script.status !== 200 || script.file?.kind !== "file" || script.pathInfo !== "" || script.query !== undefined)
    throw new ElementFault(`exec cgi needs a script's path, without path info or a query: "${target}"`);
  script.pathInfo = page.request.pathInfo;
  script.lazyQuery = page.request.lazyQuery;
  script.contentType = "application/x-httpd-cgi";
  const { status, headersOut, body } = await runSubrequest(script);
  const location = isRedirect(status) ? headersOut.get("Location") : undefined;
  if (location !== undefined) yield `<a href="${encodeEntities(location)}">${encodeEntities(location)}</a>`;
  else yield* chunksOf(body);
}

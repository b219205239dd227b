/** balancer-manager: shows the balancers, and lets a request that knows one's nonce change it. */
import { createHash, randomInt, timingSafeEqual } from "node:crypto";
import { DECLINED, OK, Refusal, type Request, serverName, textBody, type Verdict } from "../../api/index.js";
import { asBuffer, lowerCase } from "../../http/bytes.js";
import { percentDecode } from "../../http/uri.js";
import type { Balancer } from "../proxy/api.js";
import { applyChanges, asksForChange, type Form } from "./manager-changes.js";
import { managerPage, managerXml, type Shown } from "./manager-page.js";
import { memberName } from "./report.js";
import { balancersOf, stateOf } from "./state.js";

const MAX_FORM_BYTES = 8192;
const NONCE_CELLS = [0, 1, 2, 3];

/** Empty under nonce=None. Whichever thread first needs a random one draws it for all. */
function nonceOf(request: Request, balancer: Balancer): string {
  const { nonce } = balancer.options;
  if (nonce !== undefined) return lowerCase(nonce) === "none" ? "" : nonce;
  const record = request.exchange.engine.cells.record(`nonce ${stateOf(request, balancer).rules.id}`);
  const digits = NONCE_CELLS.map((at) => {
    Atomics.compareExchange(record, at, 0, randomInt(1, 2 ** 32));
    return (Atomics.load(record, at) >>> 0).toString(16).padStart(8, "0");
  });
  // Scripts look for a UUID.
  return digits.join("").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

async function readForm(request: Request): Promise<Form> {
  let body = "";
  if (request.method === "POST") {
    for await (const piece of request.readBody()) {
      body += asBuffer(piece).toString("latin1");
      if (body.length > MAX_FORM_BYTES) throw new Refusal(413);
    }
  }
  const pairs = `${request.query ?? ""}&${body}`.split("&").filter(Boolean);
  return new Map(
    pairs.map((pair) => {
      const [key = "", ...value] = pair.replaceAll("+", " ").split("=");
      return [percentDecode(key), percentDecode(value.join("="))];
    }),
  );
}

/** As in httpd, a change must come from a page of this host. */
function hasOwnReferer(request: Request): boolean {
  const host = /^[a-z][a-z0-9+.-]*:\/\/(?:[^/?#@]*@)?(\[[^\]]*\]|[^/?#:]*)/i.exec(
    request.headersIn.get("Referer") ?? "",
  )?.[1];
  const bare = (name: string): string => lowerCase(name).replace(/^\[|\]$/g, "");
  return host !== undefined && bare(host) === bare(serverName(request));
}

/** Why the form was not carried out, if it was not. */
function carryOut(request: Request, form: Form, shown: Shown | undefined): [status: number, why: string] | undefined {
  if (!asksForChange(form)) return undefined;
  if (!hasOwnReferer(request)) return [403, "AH10187: a change needs a Referer that names this host"];
  if (!shown) return [400, "b= names no balancer of this host"];
  if (shown.nonce !== "" && !timingSafeEqual(digestOf(shown.nonce), digestOf(form.get("nonce") ?? "")))
    return [403, "a change needs the balancer's nonce"];
  return applyChanges(request, form, shown);
}

const allShown = (request: Request): Shown[] =>
  balancersOf(request).map((balancer) => ({
    state: stateOf(request, balancer),
    nonce: nonceOf(request, balancer),
    names: balancer.members.map(memberName),
  }));

export async function manage(request: Request): Promise<Verdict> {
  if (!["GET", "HEAD", "POST"].includes(request.method)) return DECLINED;
  request.inputs.forbidCaching("it shows the balancers' state");
  const form = await readForm(request);
  const isChosen = ({ state }: Shown): boolean => state.rules.name === `balancer://${lowerCase(form.get("b") ?? "")}`;
  // A page that is included in another takes no orders from that one's address.
  const refusal = request.main ? undefined : carryOut(request, form, allShown(request).find(isChosen));
  const all = allShown(request);
  request.headersOut.set("Cache-Control", "no-store");
  if (refusal) {
    request.log("error", "proxy_balancer", `balancer-manager changed nothing: ${refusal[1]}`);
    request.status = refusal[0];
    request.headersOut.set("X-Content-Type-Options", "nosniff");
    request.contentType = "text/plain; charset=ISO-8859-1";
    request.body = textBody(`Nothing was changed: ${refusal[1]}\n`);
  } else if (form.has("xml")) {
    request.contentType = "text/xml";
    request.body = textBody(managerXml(all));
  } else {
    request.contentType = "text/html; charset=ISO-8859-1";
    request.body = textBody(managerPage(request, all, all.find(isChosen), form.get("w")));
  }
  return OK;
}

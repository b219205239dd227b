/** One certificate, by RFC 8555 §7.4. */
import acme from "acme-client";
import type { KeyPair } from "../../../../config/managed-domains.js";
import type { Order, Proof } from "../tasks.js";
import { makeRequest } from "./keys.js";
import { reach } from "./route.js";

/** About three minutes in all. */
const POLLING = { backoffAttempts: 22, backoffMin: 250, backoffMax: 10_000 };

type Show = (proof: Proof) => Promise<void>;

async function prove(client: acme.Client, authorization: acme.Authorization, { challenges }: Order, show: Show) {
  const name = authorization.identifier.value;
  const [offer] = challenges.flatMap((wanted) => authorization.challenges.filter(({ type }) => type === wanted));
  const challenge = challenges.find((wanted) => wanted === offer?.type);
  if (!offer || !challenge) throw new Error(`it offers none of ${challenges.join(", ")} for ${name}`);
  const text = await client.getChallengeKeyAuthorization(offer);
  let pair: KeyPair | undefined;
  if (challenge === "tls-alpn-01") {
    const [key, cert] = await acme.crypto.createAlpnCertificate(
      authorization,
      text,
      await acme.crypto.createPrivateEcdsaKey(),
    );
    pair = { key: String(key), cert: String(cert) };
  }
  await show({ challenge, name, token: offer.token, text, pair });
  await client.completeChallenge(offer);
  await client.waitForValidStatus(offer).catch((error: Error) => {
    throw new Error(`${challenge} for ${name}: ${error.message}`);
  });
}

export async function placeOrder(wanted: Order, show: Show): Promise<KeyPair> {
  const { authority, accountKey, binding, contact, profile } = wanted;
  const { meta } = await reach(wanted);
  const hasProfile = profile !== undefined && Object.hasOwn(meta?.profiles ?? {}, profile);
  if (profile !== undefined && !hasProfile && wanted.needsProfile) throw new Error(`it has no profile "${profile}"`);
  const bound = binding && { externalAccountBinding: binding };
  const client = new acme.Client({ directoryUrl: authority, accountKey, ...bound, ...POLLING });
  // For a key that the authority knows, this only finds the account.
  await client.createAccount({
    termsOfServiceAgreed: true,
    contact: contact === undefined ? [] : [`mailto:${contact}`],
  });
  const identifiers = wanted.names.map((value) => ({ type: "dns", value }));
  const order = await client.createOrder({ identifiers, ...(hasProfile && { profile }) });
  for (const authorization of await client.getAuthorizations(order))
    if (authorization.status !== "valid") await prove(client, authorization, wanted, show);
  const { key, request } = await makeRequest(wanted);
  await client.waitForValidStatus(order);
  return { key, cert: await client.getCertificate(await client.finalizeOrder(order, request)) };
}

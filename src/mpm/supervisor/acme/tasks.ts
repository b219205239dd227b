/** What the supervisor and its ACME client say to each other. */
import type { Challenge, Enrolment, KeyPair, KeyType } from "../../../config/managed-domains.js";
import type { Policy } from "../../../config/policy.js";

export type Route = Pick<Enrolment, "trusted" | "proxy" | "proxyTrusted"> & { readonly authority: string };

export interface Order extends Enrolment, Route {
  readonly type: "order";
  readonly accountKey: string;
  readonly names: readonly string[];
  readonly keyType: KeyType;
  readonly challenges: readonly Challenge[];
}

export type Task =
  Order | { readonly type: "placeholder" } | (Route & { readonly type: "advice"; readonly certificate: string });

export interface Results {
  readonly order: KeyPair;
  readonly placeholder: KeyPair;
  /** When the authority would like the certificate renewed, if it says. */
  readonly advice: number | undefined;
}

/** What the server has to show to the authority. */
export interface Proof {
  readonly challenge: Challenge;
  readonly name: string;
  readonly token: string;
  /** The file's content, or the DNS record's. */
  readonly text: string;
  /** For tls-alpn-01. */
  readonly pair?: KeyPair | undefined;
}

export type ToClient = { readonly task: Task; readonly identity: Pick<Policy, "user" | "group"> } | "shown";

export type FromClient = { readonly proof: Proof } | { readonly result: unknown } | { readonly failure: string };

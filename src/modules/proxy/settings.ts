import type { Origin, PathText, Pattern, Section } from "../../api/index.js";
import type { BadHeaders } from "../../http/response-tidy.js";
import type { Subnet } from "../../http/subnet.js";
import type { Address } from "./address.js";
import type { Remote } from "./next-hop.js";
import type { BackendOptions, BalancerOptions } from "./parameters.js";

/** What httpd calls a worker: an upstream that the configuration names, with its pool. */
export interface Backend {
  /** Equal for the same backend in every thread. Undefined for one that is only reached by a rewrite or SetHandler. */
  readonly id: string | undefined;
  readonly address: Address;
  readonly options: BackendOptions;
}

export interface Balancer {
  /** "balancer://name". */
  readonly name: string;
  readonly members: readonly Backend[];
  readonly options: BalancerOptions;
  /** How many of the members, the last ones, balancer-manager has added. */
  readonly addedCount?: number;
}

export interface Pass {
  /** A path's prefix, or a pattern. */
  readonly from: string | Pattern;
  /** Undefined for an exclusion. */
  readonly to: string | undefined;
  readonly isRaw: boolean;
  readonly interpolates: boolean;
  /** Present if the path is matched, and passed on, without being decoded. */
  readonly mapping: "encoded" | "servlet" | undefined;
  /** Its parameters, if its URL names no host that they could be declared for. */
  readonly options: BackendOptions | undefined;
  readonly origin: Origin;
}

export type Mapping = readonly [from: string, to: string, interpolates?: boolean];

interface ProxySection {
  readonly section: Section;
  /** Whether a URL's query could decide whether it matches. */
  readonly needsQuery: boolean;
  matches(url: PathText): boolean;
}

export interface ProxySettings {
  readonly passes: readonly Pass[];
  /** From a Location section. It is tried before the server's. */
  readonly localPass: Pass | undefined;
  /** Whether any pass of the server, in a Location section too, has a `mapping`. */
  readonly hasMappings: boolean;
  readonly sections: readonly ProxySection[];
  /** Both by URL. Whatever section declares one, it belongs to the server. */
  readonly backends: ReadonlyMap<string, Backend>;
  readonly balancers: ReadonlyMap<string, Balancer>;
  readonly inheritsBalancers: boolean;
  readonly inheritsPasses: boolean;
  /** From the upstream's URL, path or domain to ours. */
  readonly reverseUrls: readonly Mapping[];
  readonly cookiePaths: readonly Mapping[];
  readonly cookieDomains: readonly Mapping[];
  readonly interpolatesEnv: boolean;
  readonly preservesHost: boolean;
  readonly addsHeaders: boolean;
  /** For a request without Max-Forwards; negative to add none. */
  readonly maxForwards: number;
  readonly via: "On" | "Off" | "Full" | "Block";
  /** The statuses whose pages are replaced by ours; "all" is 400 to 599. */
  readonly errorOverride: "all" | readonly number[];
  readonly timeoutMs: number | undefined;
  readonly ioBufferBytes: number;
  readonly badHeaders: BadHeaders;
  readonly sourceHost: string | undefined;
  /** Where ProxyRequests was turned on, if it is. */
  readonly forwardsSince: Origin | undefined;
  readonly domain: string | undefined;
  readonly remotes: readonly Remote[];
  /** NoProxy's. These and the blocked words are in lower case. */
  readonly exemptions: readonly (string | Subnet)[];
  readonly blocked: readonly string[];
}

/** Shows an authority what it asks for, until the order is over. */
import { isToken, type ManagedDomain } from "../../../config/managed-domains.js";
import type { Services } from "./services.js";
import type { Proof } from "./tasks.js";

export class Proofs {
  private readonly removals: (() => unknown)[] = [];
  private readonly ending = new AbortController();

  constructor(
    private readonly domain: ManagedDomain,
    private readonly services: Services,
  ) {}

  async show({ challenge, name, token, text, pair }: Proof): Promise<void> {
    const { domain, services } = this;
    // These come from the authority, and go into a file's name and a command's arguments.
    if (!isToken(token) || ![name, `*.${name}`].some((asked) => domain.names.includes(asked)))
      throw new Error("it sent a challenge that is malformed, or for a name that was not asked for");
    if (challenge === "http-01") {
      services.store.setChallenge(token, text);
      this.removals.push(() => services.store.setChallenge(token, undefined));
    } else if (challenge === "tls-alpn-01") {
      this.removals.push(() => services.setChallenge(name, undefined));
      await services.setChallenge(name, pair);
    } else {
      const last = services.policy.dnsCommandVersion > 1 ? [text] : [];
      this.removals.push(() => services.run(domain.dnsCommand, ["teardown", name, ...last]));
      await services.run(domain.dnsCommand, ["setup", name, text], { signal: this.ending.signal });
    }
    await services.run(services.policy.messageCommand, [`challenge-setup:${challenge}:${name}`, domain.name]);
  }

  async remove(): Promise<void> {
    // A setup that went on after its teardown would leave the record behind.
    this.ending.abort();
    for (const remove of this.removals.splice(0)) await this.services.attempt(remove);
  }
}

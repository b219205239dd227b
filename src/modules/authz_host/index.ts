import { isLoopback, parseSubnet } from "../../http/subnet.js";
import { type Classifier, defineModule, REQUIREMENTS, type Requirement } from "../../request/api.js";

function clientTest(id: string, test: (address: string) => boolean): Requirement {
  const classifier: Classifier = { id, apply: (address = "") => (test(address) ? "granted" : "denied") };
  return (request) => (request.classifyClient(classifier) === "granted" ? "granted" : "denied");
}

export default defineModule({
  name: "authz_host",
  summary: "Adds `Require ip address|network ...` and `Require local`.",
  defaults: {},
  provides: [
    REQUIREMENTS.provide("ip", (args) => {
      const words = args.oneOrMore();
      const subnets = words.map((word) => parseSubnet(word) ?? args.fail(`"${word}" is not an IP address or network`));
      return clientTest(`ip ${words.join(" ")}`, (address) => subnets.some((holds) => holds(address)));
    }),
    REQUIREMENTS.provide("local", () => (request) => {
      const own = request.inputs.read("localAddress");
      return clientTest(`local ${own}`, (address) => isLoopback(address) || address === own)(request);
    }),
  ],
});

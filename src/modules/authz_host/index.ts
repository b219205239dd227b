import { addressTest, clientHasName, clientIsInDomain } from "../../api/auth/client.js";
import { readWordList } from "../../api/auth/providers.js";
import {
  type Arguments,
  type Decision,
  defineModule,
  REQUIREMENTS,
  type Request,
  type Requirement,
} from "../../api/index.js";
import { isLoopback, parseSubnet } from "../../http/subnet.js";

const grantIf = (holds: boolean): Decision => (holds ? "granted" : "denied");

function ip(args: Arguments): Requirement {
  const words = args.oneOrMore();
  const subnets = words.map((word) => parseSubnet(word) ?? args.fail(`"${word}" is not an IP address or network`));
  const isInside = addressTest(`ip ${words.join(" ")}`, (address) => subnets.some((holds) => holds(address)));
  return (request) => grantIf(isInside(request));
}

function local(args: Arguments): Requirement {
  if (args.rest().length > 0) args.warn("Require local takes no arguments; they are left out");
  return (request) => {
    const own = request.inputs.read("localAddress");
    return grantIf(addressTest(`local ${own}`, (address) => isLoopback(address) || address === own)(request));
  };
}

/** As in httpd, a "#" ends the list. */
function readNames(args: Arguments): (request: Request) => string[] {
  const words = readWordList(args);
  return (request) => words(request).join(" ").replace(/#.*/s, "").split(" ").filter(Boolean);
}

function host(args: Arguments): Requirement {
  const domains = readNames(args);
  return async (request) => grantIf(await clientIsInDomain(request, domains(request)));
}

function forwardDns(args: Arguments): Requirement {
  const names = readNames(args);
  return async (request) => {
    for (const name of names(request)) if (await clientHasName(request, name)) return "granted";
    return "denied";
  };
}

export default defineModule({
  name: "authz_host",
  summary:
    "Adds `Require ip address|network ...`, `Require local`, `Require host domain ...` and " +
    "`Require forward-dns name ...`. An answer from DNS is kept for up to 5 seconds.",
  isOnDemand: true,
  defaults: {},
  provides: Object.entries({ ip, local, host, "forward-dns": forwardDns }).map(([name, read]) =>
    REQUIREMENTS.provide(name, read),
  ),
});

import { type Arguments, defineModule } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

interface Allowance {
  readonly initialMs: number;
  readonly maxMs: number;
  readonly minRate: number;
}

const STAGES = ["handshake", "header", "body"] as const;

/** A stage that is not named keeps the listener's default, which holds even without this module. */
type Settings = { [Stage in (typeof STAGES)[number]]?: Allowance };

const ALLOWANCE = /^ *\+?(\d+)(?:- *\+?(\d+))?(?:,minrate= *\+?(\d+))?$/i;

function readAllowance(args: Arguments, text: string): Allowance {
  const [, initial, max, rate] =
    ALLOWANCE.exec(text) ?? args.fail(`"${text}" is not a number of seconds, such as 20 or 20-40,MinRate=500`);
  if (max !== undefined && rate === undefined) args.fail(`the range "${text}" needs a MinRate`);
  if (Number(rate) === 0) args.fail("MinRate must be more than 0");
  const allowance = { initialMs: Number(initial) * 1000, maxMs: Number(max ?? 0) * 1000, minRate: Number(rate ?? 0) };
  if (allowance.maxMs > 0 && allowance.maxMs <= allowance.initialMs) {
    args.fail(`in "${text}", the longest time must be more than the first`);
  }
  return allowance;
}

function readStages(args: Arguments): Settings {
  const settings: Settings = {};
  for (const word of args.rest()) {
    const [, name = "", value = ""] = /^([^=]*)=(.*)$/s.exec(word) ?? args.fail(`"${word}" is not stage=seconds`);
    const stage = STAGES.find((known) => known === lowerCase(name)) ?? args.fail(`there is no stage "${name}"`);
    settings[stage] = readAllowance(args, value);
  }
  return settings;
}

export default defineModule<Settings>({
  name: "reqtimeout",
  summary:
    "Limits how long a client may take to send its request. Unlike in httpd, the default limits hold even where it is not loaded.",
  defaults: {},
  directives: {
    RequestReadTimeout: {
      summary:
        "Seconds allowed for each stage of a request, or 0 for no limit. Every MinRate bytes add a second, up to max.",
      syntax: "handshake|header|body=seconds[-max][,MinRate=bytes] ...",
      default: "handshake=0 header=20-40,MinRate=500 body=20,MinRate=500",
      context: "server",
      read: readStages,
    },
  },
  setServerPolicy(policy, { handshake, header, body }) {
    if (handshake) policy.handshakeTimeout = handshake;
    if (header) policy.headTimeout = header;
    if (body) policy.bodyTimeout = body;
  },
});

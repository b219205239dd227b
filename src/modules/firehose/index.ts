import { append, type Directive, defineModule, type Policy } from "../../api/index.js";

type Tap = NonNullable<Policy["firehoses"]>[number];

interface Settings {
  readonly taps: readonly Tap[];
}

const recording = (summary: string, scope: Tap["scope"], flow: Tap["flow"]): Directive<Settings> => ({
  summary,
  syntax: "[block|nonblock] file",
  context: "global",
  read(args) {
    if (args.countLeft() > 1) args.choice("block", "nonblock");
    return { taps: [{ scope, flow, target: args.path() }] };
  },
});

export default defineModule<Settings>({
  name: "firehose",
  isOnDemand: true,
  summary:
    "Records traffic, without its TLS and with all its secrets, for `pinion firehose`. Unlike in httpd, a pipe must " +
    "have a reader at start, and even under block one that falls 8 MiB behind loses fragments.",
  defaults: { taps: [] },
  merge: { taps: append },
  directives: {
    FirehoseConnectionInput: recording("Records what each client sends.", "connection", "input"),
    FirehoseConnectionOutput: recording("Records what each client is sent.", "connection", "output"),
    FirehoseRequestInput: recording("Records each HTTP/1 request as a stream of its own.", "request", "input"),
    FirehoseRequestOutput: recording("Records each HTTP/1 response as a stream of its own.", "request", "output"),
    FirehoseProxyConnectionInput: recording("Records what each upstream sends.", "upstream", "input"),
    FirehoseProxyConnectionOutput: recording("Records what each upstream is sent.", "upstream", "output"),
  },
  setServerPolicy(policy, { taps }) {
    policy.logTargets.push(...taps.map(({ target }) => target));
  },
  setPolicy(policy, { taps }) {
    if (taps.length > 0) policy.firehoses = taps;
  },
});

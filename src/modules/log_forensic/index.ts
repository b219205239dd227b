import { defineModule } from "../../api/index.js";

interface Settings {
  readonly target?: string;
}

export default defineModule<Settings>({
  name: "log_forensic",
  isOnDemand: true,
  summary: "Logs each request before it is processed and after, to show which ones a crash cut short.",
  defaults: {},
  directives: {
    ForensicLog: {
      summary:
        'Writes "+id|request line|name:value|…" when a request has been read, and "-id" when it is over. An access log ' +
        "has the id as %{forensic-id}n. Unlike in httpd, nothing else sees that note, and it is never UNIQUE_ID.",
      syntax: 'file|"|command"',
      context: "server",
      read: (args) => ({ target: args.logTarget() }),
    },
  },
  setServerPolicy(policy, { target }) {
    if (target === undefined) return;
    policy.forensicLog = target;
    policy.logTargets.push(target);
  },
});

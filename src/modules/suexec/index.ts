import { coreSettings, defineModule, type Module, type Origin } from "../../api/index.js";
import { accountId, findSuexec } from "../../api/scripts.js";

export interface Owner {
  readonly user: string;
  readonly group: string;
}

interface Settings {
  readonly owner: (Owner & { readonly origin: Origin }) | undefined;
}

export const suexec: Module<Settings> = defineModule<Settings>({
  name: "suexec",
  summary: "Runs CGI scripts, SSI commands and FastCGI programs as another user, through httpd's suexec wrapper.",
  needsLoadModule: true,
  defaults: { owner: undefined },
  directives: {
    SuexecUserGroup: {
      summary: "Whom this host's programs run as. The wrapper makes its own checks, and has its own log.",
      syntax: "user|#id group|#id",
      context: "server",
      read: (args) => ({ owner: { user: args.word(), group: args.word(), origin: args.origin } }),
    },
  },
  setPolicy(_policy, _settings, problems, { main, servers }) {
    const owners = new Set(servers.flatMap(({ scope }) => scope.settings(suexec).owner ?? []));
    const isOff = main.scope.settings(coreSettings).usesSuexec === false;
    const hasWrapper = findSuexec() !== undefined;
    for (const { user, group, origin } of owners) {
      const refuse = (cause: string): void => problems.error(origin, `SuexecUserGroup ${cause}`);
      if (isOff) refuse("cannot work with Suexec Off");
      else if (!hasWrapper) refuse("needs httpd's suexec wrapper; install apache2-suexec-pristine");
      else if (accountId("passwd", user) === undefined) refuse(`names the user ${user}, who does not exist`);
      else if (accountId("group", group) === undefined) refuse(`names the group ${group}, which does not exist`);
    }
  },
});

export default suexec;

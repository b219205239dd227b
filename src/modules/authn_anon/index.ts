import { PASSWORD_PROVIDERS, type PasswordVerdict } from "../../api/auth/providers.js";
import { type Directive, defineModule, type Module, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

const DEFAULT_FLAGS = { admitsNoName: false, needsEmail: true, verifiesEmail: false, logsEmail: true };

interface Settings {
  /** As in httpd, a section that sets one part inherits none. */
  readonly guests: Readonly<Partial<typeof DEFAULT_FLAGS>> & { readonly names?: readonly string[] };
}

const where = { context: "directory", override: "AuthConfig" } as const;

const flag = (key: keyof typeof DEFAULT_FLAGS, summary: string): Directive<Settings> => ({
  summary,
  syntax: "On|Off",
  default: DEFAULT_FLAGS[key] ? "On" : "Off",
  ...where,
  read: (args, { guests }) => ({ guests: { ...guests, [key]: args.flag() } }),
});

function admitGuest(request: Request, user: string, email: string): PasswordVerdict {
  const { names = [], ...flags } = { ...DEFAULT_FLAGS, ...request.settings(anonymous).guests };
  const isGuest = user === "" ? flags.admitsNoName : names.includes("*") || names.includes(lowerCase(user));
  if (!isGuest || names.length === 0) return "unknownUser";
  if (flags.needsEmail && email === "") return "mismatch";
  if (flags.verifiesEmail && !(email.includes("@") && email.includes("."))) return "mismatch";
  if (flags.logsEmail && request.original === request)
    request.log("info", "authn_anon", `AH01672: Anonymous: Passwd <${email}> Accepted`);
  return "granted";
}

const anonymous: Module<Settings> = defineModule<Settings>({
  name: "authn_anon",
  isOnDemand: true,
  summary: "The provider `anon`, which admits guests who give an email address for a password.",
  defaults: { guests: {} },
  directives: {
    Anonymous: {
      summary: "The names of guests, in any letter case, or * for any name.",
      syntax: "user ...",
      ...where,
      read(args, { guests }) {
        const names = args.oneOrMore().map(lowerCase);
        if (names.includes("")) args.fail("a name cannot be empty; use Anonymous_NoUserId");
        return { guests: { ...guests, names: [...(guests?.names ?? []), ...names] } };
      },
    },
    Anonymous_NoUserId: flag("admitsNoName", "Whether a guest may leave the name empty."),
    Anonymous_MustGiveEmail: flag("needsEmail", "Whether an empty password is refused."),
    Anonymous_VerifyEmail: flag("verifiesEmail", "Whether the password must hold an @ and a dot."),
    Anonymous_LogEmail: flag("logsEmail", "Whether the password goes to the error log, at the level info."),
  },
  provides: [PASSWORD_PROVIDERS.provide("anon", admitGuest)],
});

export default anonymous;

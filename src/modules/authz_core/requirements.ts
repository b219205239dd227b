import { type Arguments, compileCondition, REQUIREMENTS, type Requirement } from "../../api/index.js";

function all(args: Arguments): Requirement {
  const decision = args.choice("granted", "denied");
  return () => decision;
}

function env(args: Arguments): Requirement {
  const names = args.rest();
  return (request) => (names.some((name) => request.env.has(name)) ? "granted" : "denied");
}

function method(args: Arguments): Requirement {
  const methods = new Set(args.hasMore ? args.oneOrMore(() => args.method()) : []);
  if (methods.has("GET") || methods.has("HEAD")) methods.add("GET").add("HEAD");
  return (request) => (methods.has(request.method) ? "granted" : "denied");
}

function expr(args: Arguments): Requirement {
  let namesUser = false;
  const holds = compileCondition(args.raw().replace(/^"(.*)"$/s, "$1"), {
    place: args.place,
    variable(name) {
      namesUser ||= /^REMOTE_USER$/i.test(name);
      return undefined;
    },
  });
  return async (request) => {
    if (await holds(request)) return "granted";
    return namesUser ? "needsUser" : "denied";
  };
}

export const requirements = Object.entries({ all, env, method, expr }).map(([name, read]) =>
  REQUIREMENTS.provide(name, read),
);

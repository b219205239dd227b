/** The core is declared in parts, each with settings of its own. This is what they have in common. */
export const CORE_PART = {
  name: "core",
  summary: "The configuration language, sections, the server's identity and the default handler.",
  alwaysLoaded: true,
};

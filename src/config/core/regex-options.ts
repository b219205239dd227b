import type { Directive } from "../declarations.js";
import { patternDefaults, setPatternDefaults } from "../pattern/index.js";
import { readFlags } from "./flags.js";

const FLAGS = { ICASE: 1, DOTALL: 2, EXTENDED: 4, DOLLAR_ENDONLY: 8, None: 0 };

export const regexDefaultOptions: Directive<object> = {
  summary: "The options of every pattern that follows, and of those in .htaccess files.",
  syntax: "[None] [+|-]ICASE|DOTALL|EXTENDED|DOLLAR_ENDONLY ...",
  default: "DOTALL DOLLAR_ENDONLY",
  context: "global",
  read(args) {
    const { keep, set } = readFlags(args, FLAGS);
    const isOn = (flag: number, wasOn: boolean): boolean => ((set | (wasOn ? keep : 0)) & flag) !== 0;
    const { ignoreCase, dotAll, extended, dollarEndOnly } = patternDefaults();
    setPatternDefaults({
      ignoreCase: isOn(FLAGS.ICASE, ignoreCase),
      dotAll: isOn(FLAGS.DOTALL, dotAll),
      extended: isOn(FLAGS.EXTENDED, extended),
      dollarEndOnly: isOn(FLAGS.DOLLAR_ENDONLY, dollarEndOnly),
    });
  },
};

/** What SetEnvIf's first argument names. */

import {
  type Classifier,
  compilePattern,
  findVariable,
  inputSubject,
  type Request,
  type Subject,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

export interface Attribute {
  /** Equal for the same attribute. */
  readonly key: string;
  readonly pathText?: Subject["pathText"];
  classify(request: Request, classifier: Classifier): string;
}

/** What a classifier must say of a header that was not sent. */
export const ABSENT = "absent";

const SUBJECTS = new Map<string, Subject | undefined>([
  ["remote_addr", findVariable("REMOTE_ADDR")],
  ["remote_host", findVariable("REMOTE_HOST")],
  ["request_method", findVariable("REQUEST_METHOD")],
  ["request_protocol", findVariable("SERVER_PROTOCOL")],
  ["request_uri", findVariable("REQUEST_URI")],
  ["server_addr", inputSubject("localAddress")],
]);

const headerOrVariable = (name: string): Attribute => ({
  key: lowerCase(name),
  classify(request, classifier) {
    const verdict = request.headersIn.classify(name, classifier);
    return verdict === ABSENT ? classifier.apply(request.env.get(name) ?? "") : verdict;
  },
});

/** Of several headers whose names match, httpd tests the last. */
function lastHeaderLike(source: string, ignoreCase: boolean): Attribute {
  const pattern = compilePattern(source, { ignoreCase });
  return {
    key: pattern.id,
    classify({ headersIn }, classifier) {
      const name = headersIn.names(pattern).at(-1);
      return name === undefined ? classifier.apply("") : headersIn.classify(name, classifier);
    },
  };
}

export function findAttribute(name: string, ignoreCase: boolean): Attribute {
  const key = lowerCase(name);
  const subject = SUBJECTS.get(key);
  if (!subject) return /^[\w-]*$/.test(name) ? headerOrVariable(name) : lastHeaderLike(name, ignoreCase);
  return {
    key,
    pathText: subject.pathText,
    classify: (request, classifier) =>
      subject.classify?.(request, classifier) ?? classifier.apply(subject.read(request)),
  };
}

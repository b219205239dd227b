/** The methods that httpd knows by name. It answers 405 where it cannot serve one of these, and 501 to any other. */
export const KNOWN_METHODS: ReadonlySet<string> = new Set(
  [
    "GET HEAD PUT POST DELETE CONNECT OPTIONS TRACE PATCH",
    "PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK",
    "VERSION-CONTROL CHECKOUT UNCHECKOUT CHECKIN UPDATE LABEL REPORT MKWORKSPACE MKACTIVITY BASELINE-CONTROL MERGE",
  ].flatMap((group) => group.split(" ")),
);

/** RFC 9110 §9.2.1. */
export const SAFE_METHODS: ReadonlySet<string> = new Set(["GET", "HEAD", "OPTIONS", "TRACE"]);

/** RFC 9110 §9.2.2. */
export const IDEMPOTENT_METHODS: ReadonlySet<string> = new Set([...SAFE_METHODS, "PUT", "DELETE"]);

/** What httpd makes of a file that no rule matches. */

const TEXT_BYTES = 1024;
const TAR_HEADER_BYTES = 512;
const [CHECKSUM_START, CHECKSUM_END] = [148, 156];

/** The first of these words in a file gives its type. */
const TELLING_WORDS = Object.entries({
  "text/html": "<html> <HTML> <head> <HEAD> <title> <TITLE> <h1> <H1> <!--",
  "text/plain":
    "The the /* #include char double extern float real struct union CFLAGS LDFLAGS all: .PRECIOUS " +
    ".ascii .asciiz .byte .even .globl clr (input, dcl",
  "message/rfc822": "Received: >From Return-Path: Cc:",
  "message/news": "Newsgroups: Path: Organization:",
});

let typeByWord: Map<string, string> | undefined;

function typeOfText(text: string): string | undefined {
  if (/^\.[ \t-\r]*(?:[A-Za-z\d\\][A-Za-z\d])/.test(text)) return "application/x-troff";
  // A comment in Fortran.
  if (/^c[ \t-\r]/i.test(text)) return "text/plain";
  typeByWord ??= new Map(
    TELLING_WORDS.flatMap(([type, words]) => words.split(" ").map((word) => [word, type] as const)),
  );
  for (const word of text.split(/[ \t\n\r\f]+/)) if (typeByWord.has(word)) return typeByWord.get(word);
  return undefined;
}

/** POSIX's ustar: the header's checksum is the sum of its bytes, with spaces in the checksum's own place. */
function isTar(start: Buffer): boolean {
  if (start.length < TAR_HEADER_BYTES) return false;
  const header = Buffer.from(start.subarray(0, TAR_HEADER_BYTES)).fill(" ", CHECKSUM_START, CHECKSUM_END);
  const checksum = Number.parseInt(start.toString("latin1", CHECKSUM_START, CHECKSUM_END), 8);
  return checksum === header.reduce((sum, byte) => sum + byte, 0);
}

export function guessType(start: Buffer): string | undefined {
  const [text = ""] = start.toString("latin1", 0, TEXT_BYTES).split("\0", 1);
  return typeOfText(text) ?? (isTar(start) ? "application/x-tar" : undefined);
}

export const SNIPPETS = [
  "CheckSpelling On",
  "CheckSpelling On\nCheckCaseOnly On",
  "UserDir ${SITE}/people/*/www ${SITE}/people",
  "UserDir ${SITE}/people\nUserDir disabled ann",
  "VirtualDocumentRoot ${SITE}/hosts/%1",
];

export const FILES = {
  "people/ann/www/a.txt": ["inner", "changed"],
  "people/ann/a.txt": ["outer"],
  "hosts/red/a.txt": ["red", "redder"],
};

export const PATHS = ["/A.txt", "/a.tx", "/D/a.txt", "/~ann/a.txt", "/~bob/a.txt"];

export const HEADERS = [{ Host: "red.test" }, { Host: "blue.test" }];

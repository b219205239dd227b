/** What a filter that reads markup may use of mod_xml2enc. */
export { fromUtf8, toUtf8 } from "./charset.js";
export { default as xml2enc, readCharset } from "./index.js";
export { type Converter, isPlainContent, metaElements, Page } from "./page.js";

const PARSED = "Options +IncludesNOEXEC\nAddOutputFilter INCLUDES .shtml";
const everywhere = (...lines) => ["<Location />", PARSED, ...lines, "</Location>"].join("\n");

export const SNIPPETS = [everywhere(), everywhere("SSILastModified On", "SSIETag On"), everywhere("SSIErrorMsg oops")];

export const FILES = {
  "page.shtml": [
    '<!--#include virtual="/a.txt" --><!--#include file="part.shtml" -->',
    '<!--#fsize file="a.txt" --><!--#echo var="QUERY_STRING" var="HTTP_COOKIE" -->',
    '<!--#if expr="-n %{QUERY_STRING}" -->query<!--#else --><!--#include virtual="part.shtml?x" --><!--#endif -->',
  ],
  "part.shtml": ["part", '<!--#echo var="DOCUMENT_URI" var="QUERY_STRING" -->'],
};

export const PATHS = ["/page.shtml", "/part.shtml"];

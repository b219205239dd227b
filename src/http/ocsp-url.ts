import type { X509Certificate } from "node:crypto";

export const isHttpUrl = (text: string): boolean => /^https?:/i.test(text) && URL.canParse(text);

export const responderOf = ({ infoAccess = "" }: X509Certificate): string | undefined =>
  [...infoAccess.matchAll(/^OCSP - URI:(.*)$/gm)].map(([, url = ""]) => url).find(isHttpUrl);

import type { Arguments, Condition, Directive, Origin, Section, TlsPolicy } from "../../api/index.js";
import { MODERN_VERSIONS, readText, type Verification, type Version } from "../../api/tls/arguments.js";
import type { OcspRules } from "../../api/tls/ocsp.js";

export interface NamedPath {
  readonly path: string;
  readonly origin: Origin;
}

export interface PemFile extends NamedPath {
  readonly text: string;
}

/** An SSLOpenSSLConfCmd line. As in httpd, it is applied over the other directives, wherever it stands. */
export type Command = (settings: Settings) => Partial<Settings>;

export interface Settings extends Omit<NonNullable<TlsPolicy["stapling"]>, "certificates"> {
  /** Where SSLEngine On stands. */
  readonly engine?: Origin;
  /** Whether SSLEngine stands anywhere, On or Off. */
  readonly hasEngineLine?: boolean;
  /** The server in which it stands. */
  readonly engineSection?: Section;
  readonly certificates: readonly PemFile[];
  readonly keys: readonly PemFile[];
  readonly chain?: PemFile;
  readonly versions: readonly Version[];
  readonly ciphers?: string;
  readonly tls13Ciphers?: string;
  readonly honorsCipherOrder: boolean;
  readonly usesTickets: boolean;
  readonly ticketKeys?: Uint8Array;
  readonly sessionSeconds: number;
  readonly curves?: string;
  readonly signatureAlgorithms?: string;
  readonly dhParameters?: PemFile;
  readonly requiresServerName: boolean;
  readonly sessionCacheBytes?: number;
  /** A program with `pipeArgs` is prompted on its input. */
  readonly passPhraseDialog?: { readonly program: string; readonly pipeArgs?: readonly string[] };
  readonly hostPolicy: "strict" | "secure" | "authonly" | "insecure";

  readonly commands: readonly Command[];
  readonly refusedVersions?: readonly Version[];
  /** OpenSSL's SSL_OP bits. */
  readonly optionBits?: number;
  readonly clientSignatureAlgorithms?: string;
  readonly paddingBytes?: number;
  readonly ticketCount?: number;
  readonly serverInfo?: string;
  /** Where the issuers of a certificate without a chain are looked for. */
  readonly issuerFile?: PemFile;
  readonly issuerDirectory?: NamedPath;

  /** Where SSLUseStapling On stands. */
  readonly stapling?: Origin;
  readonly forcedResponderUrl?: string;

  readonly verification: Verification;
  readonly verifyDepth: number;
  readonly authorityFile?: PemFile;
  readonly authorityDirectory?: NamedPath;
  readonly namedAuthorityFile?: PemFile;
  readonly namedAuthorityDirectory?: NamedPath;
  readonly revocationFile?: PemFile;
  readonly revocationDirectory?: NamedPath;
  readonly revocation?: TlsPolicy["revocation"];
  readonly ocsp: Partial<OcspRules>;

  readonly directoryCiphers?: string;
  readonly requirements: readonly { readonly text: string; readonly holds: Condition }[];
  readonly directoryVerification?: Verification;
  readonly directoryDepth?: number;
  readonly bufferBytes: number;
  readonly requiresTls: boolean;
  readonly userVariable?: string;
  readonly StdEnvVars?: boolean;
  readonly ExportCertData?: boolean;
  readonly FakeBasicAuth?: boolean;
  readonly StrictRequire?: boolean;
  readonly OptRenegotiate?: boolean;
  readonly LegacyDNStringFormat?: boolean;
}

export const DEFAULTS: Settings = {
  certificates: [],
  keys: [],
  versions: MODERN_VERSIONS,
  honorsCipherOrder: false,
  usesTickets: true,
  sessionSeconds: 300,
  requiresServerName: false,
  responderTimeoutMs: 10_000,
  maxAgeMs: Number.POSITIVE_INFINITY,
  timeSkewMs: 300_000,
  standardTimeoutMs: 3_600_000,
  errorTimeoutMs: 600_000,
  returnsErrors: true,
  fakesTryLater: true,
  verification: "none",
  verifyDepth: 1,
  bufferBytes: 131_072,
  requiresTls: false,
  hostPolicy: "secure",
  commands: [],
  ocsp: {},
  requirements: [],
};

export const readPath = (args: Arguments): NamedPath => ({ path: args.path(), origin: args.origin });

export function readPemFile(args: Arguments): PemFile {
  if (args.peek()?.startsWith("pkcs11:")) args.fail("Pinion cannot use a PKCS#11 token; name a PEM file");
  const named = readPath(args);
  return { ...named, text: readText(args, named.path) };
}

export const forServer = (
  summary: string,
  syntax: string,
  read: Directive<Settings>["read"],
  usual?: string,
): Directive<Settings> => ({ summary, syntax, default: usual, context: "server", read });

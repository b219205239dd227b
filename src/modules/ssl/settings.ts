import type { Arguments, Directive, Origin, Section, TlsPolicy } from "../../api/index.js";

type Verification = TlsPolicy["clientCertificate"];

export interface NamedPath {
  readonly path: string;
  readonly origin: Origin;
}

export interface PemFile extends NamedPath {
  readonly text: string;
}

export const VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
export type Version = (typeof VERSIONS)[number];
export const MODERN_VERSIONS: readonly Version[] = ["TLSv1.2", "TLSv1.3"];

export interface Settings extends Omit<NonNullable<TlsPolicy["stapling"]>, "certificates"> {
  /** Where SSLEngine On stands. */
  readonly engine?: Origin;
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
  readonly passPhraseProgram?: string;

  /** Where SSLUseStapling On stands. */
  readonly stapling?: Origin;
  readonly forcedResponderUrl?: string;

  readonly verification: Verification;
  readonly verifyDepth: number;
  readonly authorityFile?: PemFile;
  readonly authorityDirectory?: NamedPath;
  readonly revocationFile?: PemFile;
  readonly revocationDirectory?: NamedPath;
  readonly revocation?: TlsPolicy["revocation"];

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
};

export const readPath = (args: Arguments): NamedPath => ({ path: args.path(), origin: args.origin });

export function readPemFile(args: Arguments): PemFile {
  const named = readPath(args);
  return { ...named, text: Buffer.from(args.readFile(named.path)).toString("latin1") };
}

export const forServer = (
  summary: string,
  syntax: string,
  read: Directive<Settings>["read"],
  usual?: string,
): Directive<Settings> => ({ summary, syntax, default: usual, context: "server", read });

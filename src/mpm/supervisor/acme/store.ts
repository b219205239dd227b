/** MDStoreDir. Its layout is in docs/certificates.md. */
import { createHash, createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import fs from "node:fs";
import { describeError } from "../../../config/disk.js";
import { ConfigError } from "../../../config/errors.js";
import {
  challengeFile,
  type DomainStatus,
  type KeyPair,
  type KeyType,
  type ManagedDomain,
  type Management,
  ownFolder,
  parseStatus,
  statusFile,
} from "../../../config/managed-domains.js";
import { toPath } from "../../../http/bytes.js";
import { replaceFile } from "../pid-file.js";

const VERSION = 1;
const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;
const PUBLIC_FOLDER = 0o755;
const CURVES: Readonly<Record<string, KeyType>> = { prime256v1: "P-256", secp384r1: "P-384" };

export interface Certificate extends KeyPair {
  readonly leaf: X509Certificate;
  /** As PEM text. */
  readonly issuer: string | undefined;
  readonly keyType: string;
  readonly fromMs: number;
  readonly untilMs: number;
}

/** Throws unless the texts hold a certificate and its key. */
export function certificateOf(certificateText: string, keyText: string): Certificate {
  const chain = certificateText.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  const cert = chain.join("\n");
  const [leaf, key] = [new X509Certificate(cert), createPrivateKey(keyText)];
  if (!leaf.checkPrivateKey(key)) throw new Error("the key does not match the certificate");
  const { modulusLength, namedCurve = "" } = key.asymmetricKeyDetails ?? {};
  return {
    cert: `${cert}\n`,
    key: key.export({ type: "pkcs8", format: "pem" }).toString(),
    leaf,
    issuer: chain[1],
    keyType: modulusLength ? `rsa${modulusLength}` : (CURVES[namedCurve] ?? key.asymmetricKeyType ?? ""),
    fromMs: Date.parse(leaf.validFrom),
    untilMs: Date.parse(leaf.validTo),
  };
}

function readText(file: string): string | undefined {
  try {
    return fs.readFileSync(toPath(file), "latin1");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw new ConfigError(`cannot read ${file}: ${describeError(error)}`);
  }
}

function namesIn(folder: string): string[] {
  try {
    return fs.readdirSync(toPath(folder), "latin1");
  } catch {
    return [];
  }
}

function makeFolder(folder: string, mode: number): void {
  try {
    if (fs.existsSync(toPath(folder))) return;
    makeFolder(folder.replace(/\/[^/]*$/, "") || "/", PUBLIC_FOLDER);
    fs.mkdirSync(toPath(folder), mode);
    // The umask may have kept User from the challenges.
    fs.chmodSync(toPath(folder), mode);
  } catch (error) {
    throw error instanceof ConfigError ? error : new ConfigError(`cannot make ${folder}: ${describeError(error)}`);
  }
}

function write(file: string, content: string, isPrivate: boolean): void {
  makeFolder(file.replace(/\/[^/]*$/, ""), isPrivate ? PRIVATE_FOLDER : PUBLIC_FOLDER);
  replaceFile(file, content, { mode: isPrivate ? PRIVATE_FILE : undefined, isDurable: isPrivate });
}

export class Store {
  private readonly folder: string;

  constructor(
    private readonly management: Management,
    private readonly onDamage: (text: string) => void,
  ) {
    this.folder = ownFolder(management);
    const file = `${this.folder}/version`;
    const version = readText(file)?.trim();
    if (version === undefined) write(file, `${VERSION}\n`, false);
    else if (version !== String(VERSION))
      throw new ConfigError(`${file} is not ${VERSION}, so a later release wrote the store; choose another MDStoreDir`);
  }

  /** Pinion's own for the domain, and those that httpd's mod_md keeps under one of its names. */
  certificatesOf({ name, names }: ManagedDomain): Certificate[] {
    const own = `${this.folder}/keys/${name}`;
    const pairs = namesIn(own).flatMap((file) => (file.endsWith(".pem") ? [[`${own}/${file}`]] : []));
    for (const folder of [...new Set([name, ...names])].map(
      (each) => `${this.management.storeDirectory}/domains/${each}`,
    )) {
      for (const file of namesIn(folder).filter((each) => /^pubcert.*\.pem$/.test(each)))
        pairs.push([`${folder}/${file}`, `${folder}/${file.replace("pubcert", "privkey")}`]);
    }
    return pairs.flatMap(([certificate = "", key = certificate]) => {
      try {
        return certificateOf(readText(certificate) ?? "", readText(key) ?? "");
      } catch (error) {
        this.onDamage(`${certificate} cannot be used: ${(error as Error).message}`);
        return [];
      }
    });
  }

  /** One file has both, so that a key never lies beside another's certificate. */
  save(name: string, { keyType, key, cert }: Certificate): void {
    write(`${this.folder}/keys/${name}/${keyType}.pem`, key + cert, true);
  }

  /** Made at the first use. It is all that an authority knows an account by. */
  accountKey(authority: string, bindingId = ""): string {
    const id = createHash("sha256").update(`${authority} ${bindingId}`).digest("hex").slice(0, 16);
    const file = `${this.folder}/accounts/${id}.pem`;
    const known = readText(file);
    if (known !== undefined) return known;
    const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const key = privateKey.export({ type: "pkcs8", format: "pem" }).toString();
    write(file, key, true);
    return key;
  }

  statusOf(name: string): DomainStatus {
    return parseStatus(readText(statusFile(this.management, name)));
  }

  setStatus(name: string, status: DomainStatus): void {
    const [file, text] = [statusFile(this.management, name), `${JSON.stringify(status)}\n`];
    if (readText(file) !== text) write(file, text, false);
  }

  setChallenge(token: string, answer: string | undefined): void {
    const file = challengeFile(this.management, token);
    if (answer === undefined) fs.rmSync(toPath(file), { force: true });
    else write(file, answer, false);
  }
}

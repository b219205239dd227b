/** MDStoreDir. Its layout is in docs/certificates.md. */
import { createHash, generateKeyPairSync } from "node:crypto";
import fs from "node:fs";
import { describeError } from "../../../config/disk.js";
import { ConfigError } from "../../../config/errors.js";
import {
  challengeFile,
  type DomainStatus,
  type ManagedDomain,
  type Management,
  ownFolder,
  parseStatus,
  statusFile,
} from "../../../config/managed-domains.js";
import { toPath } from "../../../http/bytes.js";
import { replaceFile } from "../pid-file.js";
import { type Certificate, certificateOf } from "./certificate.js";

const VERSION = 1;
const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;
const PUBLIC_FOLDER = 0o755;

/** By file, the certificates that it could not take. They outlast a restart, since authorities limit how many they issue. */
const unsaved = new Map<string, Certificate>();

function readText(file: string): string | undefined {
  try {
    return fs.readFileSync(toPath(file), "latin1");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw new ConfigError(`cannot read ${file}: ${describeError(error)}`);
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

function write(file: string, content: string, isPrivate: boolean, isDurable = isPrivate): void {
  makeFolder(file.replace(/\/[^/]*$/, ""), isPrivate ? PRIVATE_FOLDER : PUBLIC_FOLDER);
  replaceFile(file, content, { mode: isPrivate ? PRIVATE_FILE : undefined, isDurable });
}

export class Store {
  private readonly folder: string;
  /** Pinion's own and httpd's. Each has a folder for every domain. */
  private readonly keyFolders: readonly [own: string, httpds: string];
  /** The folders of all certificates, by the names that those have. */
  private index: Map<string, string[]> | undefined;

  constructor(
    private readonly management: Management,
    private readonly onDamage: (text: string) => void,
  ) {
    this.folder = ownFolder(management);
    this.keyFolders = [`${this.folder}/keys`, `${management.storeDirectory}/domains`];
    const file = `${this.folder}/version`;
    const version = readText(file)?.trim();
    if (version === undefined) write(file, `${VERSION}\n`, false, true);
    else if (version !== String(VERSION))
      throw new ConfigError(`${file} is not ${VERSION}, so a later release wrote the store; choose another MDStoreDir`);
  }

  /** A folder has the name that was its domain's first, and that may since have moved down the list or left it. */
  certificatesOf({ name, names }: ManagedDomain): Certificate[] {
    const own = [...new Set([name, ...names])].flatMap((each) => this.certificatesUnder(each));
    if (own.length > 0) return own;
    this.index ??= this.readIndex();
    const others = new Set(names.flatMap((each) => this.index?.get(each) ?? []));
    // Another domain may have renewed its own since, without these names.
    const hasName = (certificate: Certificate): boolean => certificate.names.some((each) => names.includes(each));
    return [...others].flatMap((each) => this.certificatesUnder(each)).filter(hasName);
  }

  private readIndex(): Map<string, string[]> {
    const index = new Map<string, string[]>();
    for (const folder of new Set(this.keyFolders.flatMap((each) => this.list(each)))) {
      for (const name of this.certificatesUnder(folder).flatMap(({ names }) => names))
        index.set(name, [...(index.get(name) ?? []), folder]);
    }
    return index;
  }

  private certificatesUnder(name: string): Certificate[] {
    const [own = "", httpds = ""] = this.keyFolders.map((folder) => `${folder}/${name}`);
    const pairs = this.list(own).flatMap((file) => (file.endsWith(".pem") ? [[`${own}/${file}`]] : []));
    for (const file of this.list(httpds).filter((each) => /^pubcert.*\.pem$/.test(each)))
      pairs.push([`${httpds}/${file}`, `${httpds}/${file.replace("pubcert", "privkey")}`]);
    const saved = pairs.flatMap(([certificate = "", key = certificate]) => {
      try {
        return certificateOf(readText(certificate) ?? "", readText(key) ?? "");
      } catch (error) {
        this.onDamage(`${certificate} cannot be used: ${(error as Error).message}`);
        return [];
      }
    });
    return [...saved, ...this.unsavedUnder(name).map(([, certificate]) => certificate)];
  }

  private list(folder: string): string[] {
    try {
      return fs.readdirSync(toPath(folder), "latin1");
    } catch (error) {
      const isMissing = ["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "");
      if (!isMissing) this.onDamage(`cannot read ${folder}: ${describeError(error)}`);
      return [];
    }
  }

  private unsavedUnder(name: string): [file: string, Certificate][] {
    return [...unsaved].filter(([file]) => file.startsWith(`${this.keyFolders[0]}/${name}/`));
  }

  /** It counts as stored at once, whether or not `save` can write it. */
  add(name: string, certificate: Certificate): void {
    unsaved.set(`${this.keyFolders[0]}/${name}/${certificate.keyType}.pem`, certificate);
  }

  /** One file has both, so that a key never lies beside another's certificate. */
  save(name: string): void {
    for (const [file, { key, cert }] of this.unsavedUnder(name)) {
      write(file, key + cert, true);
      unsaved.delete(file);
    }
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

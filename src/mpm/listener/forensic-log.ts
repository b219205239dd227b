import type { HostTable, NameTable } from "../../config/host-table.js";
import type { ServerPolicy } from "../../config/policy.js";
import { hexByte, lowerCase } from "../../http/bytes.js";
import { parseAuthority } from "../../http/host.js";
import type { Peer } from "../../http/peer.js";
import type { RequestHead } from "../../http/request-head.js";
import type { Logs } from "../../log/logs.js";
import { clock } from "../../system/clock.js";

export interface ForensicEntry {
  readonly id: string;
  end(): void;
}

const escaped = (text: string): string => text.replace(/[^ -~]|[:|%]/g, (char) => `%${hexByte(char)}`);

function describe(head: RequestHead): string {
  const names = new Map<string, string>();
  for (const name of head.names()) if (!names.has(lowerCase(name))) names.set(lowerCase(name), name);
  const fields = [...names].map(([key, name]) => `|${escaped(name)}:${escaped(head.header(key) ?? "")}`);
  return escaped(head.line) + fields.join("");
}

/** ForensicLog. Its lines are never gathered, as they are wanted most when the child has died. */
export class ForensicLog {
  private count = 0;

  constructor(
    private readonly logs: Logs,
    private readonly hosts: HostTable<NameTable<ServerPolicy>>,
  ) {}

  /** As in httpd, a request that could not be parsed is left out. */
  begin(head: RequestHead, peer: Peer): ForensicEntry | undefined {
    const servers = this.hosts.find(peer);
    const target = (servers.named(parseAuthority(head.host ?? "")?.name ?? "") ?? servers.first).forensicLog;
    if (target === undefined || head.fault !== 0) return undefined;
    const id = `${process.pid}:${Math.floor(clock.wallMs / 1000).toString(16)}:${(this.count++).toString(16)}`;
    this.logs.writeAtOnce(target, `+${id}|${describe(head)}\n`);
    return { id, end: () => this.logs.writeAtOnce(target, `-${id}\n`) };
  }
}

import type { SecureContextOptions } from "node:tls";
import type { TlsPolicy } from "../config/policy.js";
import type { Addon } from "../system/addon.js";
import { HandshakeQueue } from "./handshake-queue.js";
import { NativeSocket } from "./native-socket.js";
import { NativeTlsSocket, plain, type TlsOwner } from "./native-tls-socket.js";
import {
  type FindStaple,
  fingerprintsOf,
  type Handshake,
  type HandshakeHandler,
  offeredBy,
  sniOf,
  type Tls,
  type TlsClient,
  type TlsServer,
} from "./tls.js";
import { recipeOf } from "./tls-recipe.js";
import type { Socket } from "./transport.js";
import type { Turns } from "./turns.js";

const NOTHING = Buffer.alloc(0);

interface ServerContext {
  readonly index: number;
  /** For each certificate, with the response that the addon has. */
  readonly staples: { readonly fingerprint: string; response?: Uint8Array | undefined }[];
}

/** Makes the addon ready for TLS, or says why it cannot be. */
export const loadNativeTls = (addon: Addon): string | undefined => addon.loadTls(plain);

const alpnListOf = (names: readonly string[]): Buffer =>
  Buffer.from(names.map((name) => String.fromCharCode(name.length) + name).join(""), "latin1");

function assertNative(socket: Socket): asserts socket is NativeSocket {
  if (!(socket instanceof NativeSocket)) throw new Error("TLS cannot be started inside TLS");
}

/** TLS by OpenSSL inside the addon, once `loadNativeTls` has succeeded. */
export class NativeTls implements Tls, TlsOwner {
  readonly handshakes: HandshakeQueue;
  private readonly servers = new Map<string, ServerContext>();
  private readonly clients = new WeakMap<SecureContextOptions, number>();
  private readonly alpnLists = new WeakMap<object, Buffer>();

  constructor(
    readonly addon: Addon,
    readonly turns: Turns,
    private readonly findStaple: FindStaple,
  ) {
    this.handshakes = new HandshakeQueue(turns);
  }

  accept(socket: Socket, received: Buffer, server: TlsServer, handler: HandshakeHandler): Handshake {
    assertNative(socket);
    const { protocols } = server;
    const context = this.serverContext(server.policy);
    this.updateStaples(context);
    const offered = this.alpnLists.get(protocols) ?? alpnListOf(offeredBy(server));
    this.alpnLists.set(protocols, offered);
    const result = this.addon.tlsAccept(socket.fd, context.index, offered, Number(protocols.honorsOrder));
    return new NativeTlsSocket(this, socket, handler, undefined).begin(result, received);
  }

  connect(socket: Socket, client: TlsClient, handler: HandshakeHandler): Handshake {
    assertNative(socket);
    const { context, protocols, session = NOTHING } = client;
    const index = this.clients.get(context) ?? this.makeContext(context);
    this.clients.set(context, index);
    const result = this.addon.tlsConnect(socket.fd, index, alpnListOf(protocols), sniOf(client), session);
    return new NativeTlsSocket(this, socket, handler, client).begin(result, NOTHING);
  }

  private makeContext(context: SecureContextOptions, policy?: TlsPolicy): number {
    const made = this.addon.tlsContext(recipeOf(context, policy));
    if (typeof made === "string") throw new Error(`OpenSSL refuses the TLS settings: ${made}`);
    return made;
  }

  private serverContext(policy: TlsPolicy): ServerContext {
    const made = this.servers.get(policy.edition ?? policy.id) ?? {
      index: this.makeContext(policy.context, policy),
      staples: policy.stapling ? fingerprintsOf(policy.context).map((fingerprint) => ({ fingerprint })) : [],
    };
    this.servers.set(policy.edition ?? policy.id, made);
    return made;
  }

  /** OpenSSL chooses the certificate in the middle of the handshake, so it is given the responses for all beforehand. */
  private updateStaples({ index, staples }: ServerContext): void {
    for (const [identity, staple] of staples.entries()) {
      const response = this.findStaple(staple.fingerprint);
      if (response !== staple.response) this.addon.tlsSetStaple(index, identity, response ?? NOTHING);
      staple.response = response;
    }
  }
}

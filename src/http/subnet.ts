import { BlockList, isIP, isIPv4, isIPv6 } from "node:net";

export type Subnet = (address: string) => boolean;

const bitsOf = (address: string): number => address.split(".").reduce((bits, byte) => (bits << 8) | Number(byte), 0);

function prefixOf(mask: string | undefined, allBits: number): number | undefined {
  if (mask === undefined) return allBits;
  return /^\+?\d+$/.test(mask) && Number(mask) >= 1 && Number(mask) <= allBits ? Number(mask) : undefined;
}

/** The mask's ones need not be in a row. */
function maskedSubnet(network: string, mask: string): Subnet | undefined {
  if (!isIPv4(network)) return undefined;
  const [networkBits, maskBits] = [bitsOf(network), bitsOf(mask)];
  return (address) => isIPv4(unmapped(address)) && ((bitsOf(unmapped(address)) ^ networkBits) & maskBits) === 0;
}

function subnet(network: string, prefix: number | undefined): Subnet | undefined {
  const family = isIP(network);
  if (family === 0 || prefix === undefined) return undefined;
  const type = family === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(network, prefix, type);
  return (address) => {
    const plain = unmapped(address);
    return isIP(plain) === family && list.check(plain, type);
  };
}

/** An IPv4 client of an IPv6 socket is known by its IPv4 address. */
export const unmapped = (address: string): string => address.replace(/^::ffff:(?=\d+\.)/i, "");

/** Reads an address, "10.1" (its first bytes), "10.1.0.0/16" or "10.1.0.0/255.255.0.0". */
export function parseSubnet(text: string): Subnet | undefined {
  const [network = "", mask, extra] = text.split("/");
  if (extra !== undefined) return undefined;
  if (isIPv6(network)) return subnet(network, prefixOf(mask, 128));
  if (!/^\d+(\.\d+){0,3}\.?$/.test(network)) return undefined;
  const bytes = network.replace(/\.$/, "").split(".").map(Number);
  if (bytes.length < 4 && mask !== undefined) return undefined;
  if (mask !== undefined && isIPv4(mask)) return maskedSubnet(bytes.join("."), mask);
  const prefix = bytes.length < 4 ? bytes.length * 8 : prefixOf(mask, 32);
  return subnet([...bytes, 0, 0, 0].slice(0, 4).join("."), prefix);
}

export const isLoopback = (address: string): boolean => address === "::1" || address.startsWith("127.");

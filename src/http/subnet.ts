import { BlockList, isIP, isIPv4, isIPv6 } from "node:net";

export type Subnet = (address: string) => boolean;

function prefixOfMask(mask: string): number | undefined {
  const bits = mask
    .split(".")
    .map((part) => Number(part).toString(2).padStart(8, "0"))
    .join("");
  return /^1*0*$/.test(bits) ? bits.replaceAll("0", "").length : undefined;
}

function prefixOf(mask: string | undefined, allBits: number): number | undefined {
  if (mask === undefined) return allBits;
  if (allBits === 32 && isIPv4(mask)) return prefixOfMask(mask);
  return /^\d+$/.test(mask) && Number(mask) >= 1 && Number(mask) <= allBits ? Number(mask) : undefined;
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
  if (!/^\d{1,3}(\.\d{1,3}){0,3}\.?$/.test(network)) return undefined;
  const bytes = network.replace(/\.$/, "").split(".").map(Number);
  if (bytes.length < 4 && mask !== undefined) return undefined;
  const prefix = bytes.length < 4 ? bytes.length * 8 : prefixOf(mask, 32);
  return subnet([...bytes, 0, 0, 0].slice(0, 4).join("."), prefix);
}

export const isLoopback = (address: string): boolean => address === "::1" || address.startsWith("127.");

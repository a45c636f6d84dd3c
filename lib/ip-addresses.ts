// Which IP addresses are the public internet's, after IANA's registries of special-purpose addresses.

import { isIPv4, isIPv6 } from "node:net";

const RESERVED_V4 = [
  "0.0.0.0/8",
  "10.0.0.0/8",
  "100.64.0.0/10",
  "127.0.0.0/8",
  "169.254.0.0/16",
  "172.16.0.0/12",
  "192.0.0.0/24",
  "192.0.2.0/24",
  "192.88.99.0/24",
  "192.168.0.0/16",
  "198.18.0.0/15",
  "198.51.100.0/24",
  "203.0.113.0/24",
  "224.0.0.0/3",
];
const GLOBAL_V6 = "2000::/3";
/** Protocols' own, documentation's, and the tunnels that lead to any IPv4 address. */
const RESERVED_V6 = ["2001::/23", "2001:db8::/32", "2002::/16", "3fff::/20"];
/** These end in an IPv4 address: the mapped form, and NAT64's. */
const WRAPPED_V4 = ["::ffff:0:0/96", "64:ff9b::/96"];

const binary = (parts: number[], width: number): string =>
  parts.map((part) => part.toString(2).padStart(width, "0")).join("");

function bitsOf(address: string): string {
  if (isIPv4(address)) return binary(address.split(".").map(Number), 8);
  // A URL writes every form of an address as groups of hex digits.
  const [head, tail = []] = new URL(`http://[${address}]`).hostname.slice(1, -1).split("::")
    .map((half) => half.split(":").filter(Boolean).map((group) => parseInt(group, 16)));
  return binary(head, 16).padEnd(128 - 16 * tail.length, "0") + binary(tail, 16);
}

function isWithin(bits: string, ranges: string[]): boolean {
  return ranges.map((range) => range.split("/")).some(([start, length]) =>
    bits.startsWith(bitsOf(start).slice(0, Number(length)))
  );
}

/** False for loopback, private, link-local and other reserved addresses, and for what is no address. */
export function isPublicAddress(address: string): boolean {
  if (isIPv4(address)) return !isWithin(bitsOf(address), RESERVED_V4);
  // Only local addresses have a zone.
  if (!isIPv6(address) || address.includes("%")) return false;
  const bits = bitsOf(address);
  if (isWithin(bits, WRAPPED_V4)) return !isWithin(bits.slice(96), RESERVED_V4);
  return isWithin(bits, [GLOBAL_V6]) && !isWithin(bits, RESERVED_V6);
}

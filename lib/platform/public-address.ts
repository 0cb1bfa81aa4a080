/** Tells the addresses of the internet from those that lead into the machine or the network that Belfry runs in. */
import { BlockList, isIPv4, isIPv6 } from 'node:net';

const PRIVATE_V4 = subnets('ipv4', [
  '0.0.0.0/8', // This machine
  '10.0.0.0/8',
  '100.64.0.0/10', // Carriers' NAT, and overlay networks
  '127.0.0.0/8',
  '169.254.0.0/16', // Link-local, where clouds keep their credentials
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.0.2.0/24',
  '192.88.99.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '198.51.100.0/24',
  '203.0.113.0/24',
  '224.0.0.0/3', // Multicast, reserved and broadcast
]);

/** Loopback, link-local, unique local, multicast, IPv4-mapped and NAT64 addresses all lie outside this range. */
const GLOBAL_V6 = subnets('ipv6', ['2000::/3']);
/** Teredo and 6to4, which wrap an IPv4 address, and the ranges for protocols and documentation. */
const RESERVED_V6 = subnets('ipv6', ['2001::/23', '2001:db8::/32', '2002::/16', '3fff::/20']);

/** False for anything but a public IP address in its standard form. */
export function isPublicAddress(address: string): boolean {
  if (isIPv4(address)) return !PRIVATE_V4.check(address, 'ipv4');
  return isIPv6(address) && GLOBAL_V6.check(address, 'ipv6') && !RESERVED_V6.check(address, 'ipv6');
}

/**
 * Whether a URL is private by its text alone. The URL parser has already turned forms such as `0x7f.1` into the standard
 * one. Any other name can be judged only by what it resolves to.
 */
export function namesPrivateHost({ hostname }: URL): boolean {
  const host = hostname.replace(/^\[|\]$/g, '');
  return isIPv4(host) || isIPv6(host) ? !isPublicAddress(host) : /(^|\.)localhost\.*$/.test(host);
}

function subnets(family: 'ipv4' | 'ipv6', ranges: string[]): BlockList {
  const list = new BlockList();
  for (const [network = '', bits] of ranges.map((range) => range.split('/'))) {
    list.addSubnet(network, Number(bits), family);
  }
  return list;
}

// Tells whether some ranges of IP addresses, taken together, keep nobody out.
import { isIP } from "node:net";

interface Range {
  first: string;
  last: string;
}

/**
 * The leading parts that a client's address can have: the first byte for IPv4, and the first 16 bits of a global address
 * for IPv6. Judging by these alone also catches ranges that stop just short of each other, or of the very ends.
 */
const clientBlocks = [
  { version: 4, radix: 10, lowest: 1, highest: 223 },
  { version: 6, radix: 16, lowest: 0x2000, highest: 0x3fff },
];

/** True if the ranges span all of IPv4 or all of IPv6. Otherwise undefined if one of them cannot be read. */
export function spanAllAddresses(ranges: Range[]): boolean | undefined {
  const spansAll = clientBlocks.some(({ version, radix, lowest, highest }) => {
    // An address that begins with "::" has zeros there.
    const blockOf = (address: string): number => Number.parseInt(address, radix) || 0;
    const ofVersion = ranges.filter(({ first, last }) => isIP(first) === version && isIP(last) === version);
    let next = lowest;
    for (const { first, last } of ofVersion.sort((a, b) => blockOf(a.first) - blockOf(b.first))) {
      if (blockOf(first) <= next) next = Math.max(next, blockOf(last) + 1);
    }
    return next > highest;
  });
  if (spansAll) return true;
  return ranges.every(({ first, last }) => isIP(first) !== 0 && isIP(last) !== 0) ? false : undefined;
}

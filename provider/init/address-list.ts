// Finds the controllers' addresses in a plain list, or in a table that a spreadsheet has saved. A table's other columns
// may hold anything, even passwords, so only columns whose headings are known are read, and no cell is ever quoted.
import { isIPv6 } from "node:net";
import { forms } from "../config/forms.js";
import { InputError } from "../formats/input-error.js";

export interface WrittenAddress {
  text: string;
  /** From a column of its own. */
  port?: string;
  place: string;
}

interface Row {
  cells: string[];
  place: string;
}

const addressWords = /^(address(es)?|addr|adresse|ip|ipv[46]|ipaddress|host|hostname|fqdn|url)s?$/;
/** A column with such a heading may hold addresses, or just A and B. */
const controllerWords = /^(controller|ctrl|ctlr?|management|mgmt|server)s?$/;
const otherWords = /^(port|name|dns|https|api|tcp|number|array|storage|system|device|primary|secondary|[ab]|\d)s?$/;

/** Such as an IP address, a URL or a name with a dot, which no heading and no array's name looks like. */
const sureAddress = /\w\.\w|:[\d/:]/;

export function addressesInFile(written: string, file: string): WrittenAddress[] {
  // Excel may name its separator on the first line, and each of several joined files may have a byte-order mark.
  const text = written
    .replace(/\r\n?/g, "\n")
    .replaceAll("\ufeff", "")
    .replace(/^"?sep=.*/i, "");
  const [first, ...rows] = readRows(text, file);
  if (first && holdsHeadings(first, rows, /\.[ct]sv$/i.test(file))) return readTable(first, rows);
  return text
    .split("\n")
    .flatMap((line, index) => addressesInLine(line.replace(/(^|\s)#.*/, ""), `${file}:${index + 1}`));
}

function holdsHeadings({ cells }: Row, rows: Row[], isSpreadsheet: boolean): boolean {
  if (cells.some((cell) => sureAddress.test(cell))) return false;
  const isAboveAddresses = isSpreadsheet && rows.some((row) => row.cells.some((cell) => sureAddress.test(cell)));
  // Words such as controller-a and host1 can be headings or hosts.
  const isWord = (cell: string): boolean => !/[\d-]/.test(cell);
  const known = cells.filter((cell) => wordsOfHeading(cell).length > 0);
  return known.some(isWord) || (isAboveAddresses && (known.length > 0 || cells.every(isWord)));
}

/** A number is the port of the addresses before it. */
export function addressesInLine(line: string, place: string): WrittenAddress[] {
  const addresses: WrittenAddress[] = [];
  for (const text of line.split(/[\s,;"]+/).filter(Boolean)) {
    const withoutPort = addresses.filter(({ port }) => port === undefined);
    if (!/^\d+$/.test(text) || withoutPort.length === 0) addresses.push({ text, place });
    else for (const address of withoutPort) address.port = text;
  }
  return addresses;
}

export function controllerUrl({ text, port }: WrittenAddress): string {
  const url = new URL(String(forms.controller(text)));
  if (!port) return url.origin;
  if (!/^[1-9]\d*$/.test(port) || Number(port) > 65_535) throw new InputError("A port is a number from 1 to 65535.");
  const ownPort = isIPv6(text) ? undefined : /:(\d+)(\/|$)/.exec(text)?.[1];
  if (ownPort !== undefined && ownPort !== port)
    throw new InputError("This address has two different ports. Keep one.");
  url.port = port;
  return url.origin;
}

/** The rows that hold anything. A cell in quotes may hold separators, line breaks and doubled quotes. */
function readRows(text: string, file: string): Row[] {
  const firstLine = /^(?!# |#\w|\s*$).+/m.exec(text)?.[0].replace(/"[^"]*"/g, "") ?? "";
  const separator = ["\t", ";"].find((each) => firstLine.includes(each)) ?? ",";
  const cellPattern = new RegExp(`(?: *"((?:[^"]|"")*)" *|([^${separator}\\n]*))(${separator}|\\n|$)`, "gy");
  const rows: Row[] = [];
  let cells: string[] = [];
  let line = 1;
  let firstLineOfRow = 1;
  for (const [whole, quoted, plain = "", end] of text.matchAll(cellPattern)) {
    cells.push((quoted ?? plain).trim());
    line += whole.split("\n").length - 1;
    if (end === separator) continue;
    // A lone # heads a column of row numbers.
    const isComment = /^#./.test(cells[0] ?? "") || cells.join("") === "#";
    if (cells.some(Boolean) && !isComment) rows.push({ cells, place: `${file}:${firstLineOfRow}` });
    cells = [];
    firstLineOfRow = line;
  }
  return rows;
}

/** The words of a heading such as "Controller A IP", or none if any is unknown, as in "Gateway IP". */
function wordsOfHeading(cell: string): string[] {
  const spaced = cell.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase();
  const words = spaced.match(/ipv[46]|\p{L}+|\d+/gu) ?? [];
  const isKnown = (word: string): boolean =>
    [addressWords, controllerWords, otherWords].some((each) => each.test(word));
  return words.every(isKnown) && words.some((word) => word.length > 1) ? words : [];
}

function readTable(headings: Row, allRows: Row[]): WrittenAddress[] {
  // Joined files repeat their headings.
  const rows = allRows.filter(({ cells }) => cells.join() !== headings.cells.join());
  const columnsWith = (pattern: RegExp): number[] =>
    headings.cells.flatMap((cell, column) => (wordsOfHeading(cell).some((word) => pattern.test(word)) ? column : []));
  const named = columnsWith(addressWords);
  const ports = columnsWith(/^ports?$/).filter((column) => !named.includes(column));
  const candidates = [...new Set([...named, ...columnsWith(controllerWords)])]
    .filter((column) => !ports.includes(column))
    .sort((a, b) => a - b);
  // Beside a column of IP addresses, one of bare names only says what the controllers are called.
  const sure = candidates.filter((column) => rows.some(({ cells }) => sureAddress.test(cells[column] ?? "")));
  const columns = [sure, named, candidates].find((each) => each.length > 0);
  if (!columns) throw new InputError('No heading names the addresses. Call their column "Address" or "Controller A".');
  if (ports.length > 1 && ports.length !== columns.length)
    throw new InputError("It is unclear which port belongs to which address. Keep one port column, or one for each.");

  return rows.flatMap(({ cells, place }) =>
    columns.flatMap((column, index) => {
      const portColumn = ports[index] ?? ports[0];
      const port = portColumn === undefined ? undefined : cells[portColumn];
      return addressesInLine(cells[column] ?? "", place).map((address) => ({ port, ...address }));
    }),
  );
}

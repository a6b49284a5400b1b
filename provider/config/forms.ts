// A form is a kind of value that people write in several ways, such as an address or a fingerprint. The schema names
// a field's form in `x-form`.
import { isIPv6 } from "node:net";
import { domainToASCII } from "node:url";
import type { Form } from "../../schema/json-schema.js";
import { roles, roleTitles } from "../../schema/roles.js";
import { InputError } from "../formats/input-error.js";
import { holdsCredentials } from "../formats/secrets.js";
import { withoutStrayCharacters } from "../formats/stray-characters.js";

/** Each returns the one spelling that the rest of the code takes, or throws an `InputError` that says what is wrong. */
export const forms: Record<Form, (text: string) => string | string[]> = {
  controller,
  fingerprint,
  wwn,
  ldapUrl,
  host,
  domains: (text) =>
    text
      .split(",")
      .map((domain) => domain.trim())
      .filter(Boolean),
  role: (text) =>
    roles.find((role) => withoutCaseOrSeparators(roleTitles[role]) === withoutCaseOrSeparators(text)) ?? text,
};

function withoutCaseOrSeparators(text: string): string {
  return text.toLowerCase().replace(/[\s_-]/g, "");
}

/** No message quotes the address, since it may hold a password. */
function parseUrl(text: string, example: string): URL {
  if (!URL.canParse(text) || /\s/.test(text)) throw new InputError(`This is not an address. Write it like ${example}.`);
  const url = new URL(text);
  if (url.username || url.password) {
    throw new InputError(`An address must not hold a user or a password. Write it like ${example}.`);
  }
  if (!url.hostname || url.search || url.hash) {
    throw new InputError(`An address takes a host and a port, and nothing after them. Write it like ${example}.`);
  }
  return url;
}

/** The host of a URL as it was written, before a parser has read any number in it. */
function hostIn(url: string): string {
  return /:\/\/[/\\]*(?:[^/\\?#]*@)?([^:/\\?#]*)/.exec(url)?.[1] ?? "";
}

/**
 * URL parsers and resolvers read 192.0.2.010 as 192.0.2.8, 192.0.2 as 192.0.0.2, and 0x10 as 16. A password would then go
 * to another machine than the one that was meant.
 */
function checkNumericHost(written: string): void {
  // The added label keeps the numbers from being read, while wide digits and escapes become plain ones.
  const parts = domainToASCII(`${written.replace(/\.$/, "")}.x`)
    .split(".")
    .slice(0, -1);
  if (parts.length === 0 || !parts.every((part) => /^(\d+|0x[\da-f]*)$/.test(part))) return;
  if (parts.length !== 4 || parts.some((part) => part.includes("x") || Number(part) > 255)) {
    throw new InputError("This is not an IP address. Write four numbers from 0 to 255, like 192.0.2.10.");
  }
  checkLeadingZeros(parts.join("."));
}

/** Zeros before a digit up to 7 do no harm, since all programs read those alike. */
function checkLeadingZeros(host: string): void {
  const parts = /^(\d{1,4}\.){3}\d{1,4}\.?$/.test(host) ? host.split(".", 4) : [];
  if (!parts.some((part) => part.startsWith("0") && Number(part) > 7)) return;
  const advice = `If you mean ${parts.map(Number).join(".")}, write that.`;
  throw new InputError(`This address has a leading zero, which some programs read as octal. ${advice}`);
}

/** What follows the host in the address of System Manager or of the API's own documentation, as a browser shows it. */
const pageInBrowser = /^((?:https:\/\/)?[^/?#]+)\/(?:(?:sm|devmgr\/docs)(?:[/?#].*)?|#\/[^@]*)$/i;

function controller(written: string): string {
  const example = "https://lab-01-a.example.com:8443";
  const text = withoutStrayCharacters(written.trim().replaceAll("\n", " ")).text.replace(pageInBrowser, "$1");
  const lacksScheme = !text.includes("://");
  const isBareIPv6 = lacksScheme && text.includes(":") && isIPv6(text);
  const address = lacksScheme ? `https://${isBareIPv6 ? `[${text}]` : text}` : text;
  checkNumericHost(hostIn(address));
  const url = parseUrl(address, example);
  if (url.protocol !== "https:")
    throw new InputError(`Controllers are reached by HTTPS only. Write it like ${example}.`);
  if (!/^\/(devmgr(\/v2)?\/?)?$/.test(url.pathname)) {
    throw new InputError(`A controller's address takes no path. Write it like ${example}.`);
  }
  if (!canBeHost(url.hostname)) {
    throw new InputError(`This is not a host name or an IP address. Write it like ${example}.`);
  }
  // URL drops port 443, so look at the text to tell it from no port at all.
  if (lacksScheme && !url.port && (isBareIPv6 || !/:443(\/|$)/.test(text))) url.port = "8443";
  return url.origin;
}

/**
 * URL takes nearly any text for a host, even `NAME=password`, which would then be printed and sent to a name server.
 * It has already checked an IPv6 address, and turned an international name into ASCII.
 */
function canBeHost(hostname: string): boolean {
  if (hostname.startsWith("[")) return true;
  const name = hostname.replace(/\.$/, "");
  return name.length <= 253 && name.split(".").every((label) => /^\w[\w-]{0,62}$/.test(label));
}

function fingerprint(text: string): string {
  const digits = text.replace(/^\s*sha-?256( fingerprint)?\s*[:=]?/i, "").replace(/[:\s]/g, "");
  if (!/^[0-9a-f]{64}$/i.test(digits)) {
    throw new InputError("This is not a SHA-256 fingerprint. Give 64 hexadecimal digits, with or without colons.");
  }
  return digits.toLowerCase();
}

function wwn(text: string): string {
  const digits = text.replace(/^\s*(naa\.|0x)/i, "").replace(/[:\s-]/g, "");
  if (!/^[0-9a-f]{32}$/i.test(digits)) {
    throw new InputError(
      "This is not an array's WWN. Give 32 hexadecimal digits, with or without colons, or let `import` write it.",
    );
  }
  return digits.toUpperCase();
}

function ldapUrl(written: string): string {
  const example = "ldaps://dc1.corp.example.com:636";
  const text = written.trim();
  const url = parseUrl(text, example);
  if (!/^ldaps?:$/.test(url.protocol) || !/^\/?$/.test(url.pathname)) {
    throw new InputError(`This is not the URL of an LDAP server. Write it like ${example}.`);
  }
  checkLeadingZeros(url.hostname);
  // The array requires the port.
  return `${url.protocol}//${url.hostname}:${url.port || (url.protocol === "ldaps:" ? 636 : 389)}`;
}

function host(written: string): string {
  const text = written.trim().replace(/^\[(.*)\]$/, "$1");
  checkLeadingZeros(text);
  if (/^[\w.-]{1,253}$/.test(text) || isIPv6(text)) return text;
  throw new InputError("This is not a host name or an IP address. Give the port and the protocol in their own fields.");
}

/** What an array writes to be reached directly, although `defaults` names a proxy. */
export const noProxy = "none";

/** Room for a token as the password. */
const maxProxyLength = 16_384;

/** A proxy's URL, from the ways in which people write one. No message quotes the text, since it may hold a password. */
export function readProxyUrl(written: string): string {
  const example = "http://proxy.example.com:3128";
  if (written.length > maxProxyLength)
    throw new InputError(`This is too long for a proxy's address. Write it like ${example}.`);
  const text = written.trim();
  if (text === "") throw new InputError(`The proxy's address is empty. Write it like ${example}, or write ${noProxy}.`);
  const hasScheme = text.includes("://");
  // URL would take the backslash of a Windows account, such as CORP\jo, for the start of a path.
  const address = (hasScheme ? text : `http://${text}`).replace(/^.*@/, (start) => start.replaceAll("\\", "%5C"));
  checkNumericHost(hostIn(address.replace(/\/\/.*@/, "//")));
  const url = URL.canParse(address) && !/\s/.test(text) ? new URL(address) : undefined;
  if (url && !/^https?:$/.test(url.protocol)) {
    throw new InputError(`Only HTTP and HTTPS proxies can be used, and no SOCKS proxy. Write it like ${example}.`);
  }
  // Programs differ in the port that they assume for a bare host, so none is guessed.
  const lacksPort = !hasScheme && !/:\d+\/?$/.test(text);
  if (!url || lacksPort || url.pathname !== "/" || url.search || url.hash || /[^\w.:[\]-]/.test(url.hostname)) {
    const escaping = holdsCredentials(text) ? " In a password, write / ? # and a space as %2F %3F %23 and %20." : "";
    throw new InputError(`This is not the address of a proxy. Write it like ${example}.${escaping}`);
  }
  return url.href;
}

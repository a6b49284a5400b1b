import { InputError } from "../formats/input-error.js";
import { holdsCredentials } from "../formats/url-credentials.js";

/** What an array writes to be reached directly, although `defaults` names a proxy. */
export const noProxy = "none";

const example = "http://proxy.example.com:3128";

/** A proxy's URL, from the ways in which people write one. No message quotes the text, since it may hold a password. */
export function readProxyUrl(written: string): string {
  const text = written.trim();
  if (text === "") throw new InputError(`The proxy's address is empty. Write it like ${example}, or write ${noProxy}.`);
  const hasScheme = text.includes("://");
  const address = hasScheme ? text : `http://${text}`;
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

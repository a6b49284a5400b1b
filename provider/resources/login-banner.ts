import { upload } from "../api/files.js";
import { system } from "../api/paths.js";
import { differingFields, singleEntryKey, singleEntry, type Kind } from "./kind.js";

const path = `${system}/login-banner`;

/** Line endings, and spaces at the end, make no difference. */
export function comparableBanner(text: string): string {
  return text.replaceAll("\r\n", "\n").trimEnd();
}

export const loginBanner: Kind<{ text: string }, { text: string }> = {
  name: "loginBanner",
  writeOrder: 1400,
  apiWords: { path, fieldNames: [] },

  declared({ loginBanner: banner }) {
    if (banner?.absent) return { entries: new Map(), absent: () => true };
    return singleEntry(banner?.text === undefined ? undefined : { text: banner.text });
  },

  async read(array) {
    const text = await array.fetchText(path, { accept: "text/plain, application/octet-stream" });
    return new Map(text.trim() === "" ? [] : [[singleEntryKey, { text }]]);
  },

  compare: (want, have) => ({ differences: differingFields(want, have, comparableBanner) }),

  async write(array, { text }) {
    await array.post(path, { body: upload("file", "banner.txt", text) });
  },

  remove: (array) => array.delete(path),
  attribute: (write) => (write.path === path ? "entry" : undefined),
  export: (entries) => ({ loginBanner: entries.get(singleEntryKey) ?? { absent: true } }),
};

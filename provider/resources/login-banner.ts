import { upload } from "../api/files.js";
import { system } from "../api/paths.js";
import { differingFields } from "./difference.js";
import { singleEntryKey, singleEntry, type Kind } from "./kind.js";

const path = `${system}/login-banner`;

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

  compare: (want, have) => ({
    differences: differingFields(want, have, (text) => text.replaceAll("\r\n", "\n").trimEnd()),
  }),

  async write(array, { text }) {
    await array.post(path, { body: upload("file", "banner.txt", text) });
  },

  remove: (array) => array.delete(path),
  attribute: (write) => (write.path === path ? "entry" : undefined),
  export: (entries) => ({ loginBanner: entries.get(singleEntryKey) ?? { absent: true } }),
};

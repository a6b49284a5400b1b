import type { ArrayClient } from "./client.js";
import type { Controller } from "./controller.js";
import { hasCode } from "./errors.js";

/** Makes the multipart body that uploads one file. */
export function upload(field: string, filename: string, text: string): FormData {
  const form = new FormData();
  form.set(field, new Blob([text], { type: "application/octet-stream" }), filename);
  return form;
}

/** Has the array write a private file, and fetches its bytes. Decoding a binary file as text would damage it. */
export async function exportBytes(
  array: ArrayClient,
  path: string,
  body?: object,
  only?: Controller,
): Promise<Uint8Array> {
  for (let tries = 1; ; tries++) {
    const id = (await array.post(path, { body, repeatable: true, only })).get("fileID").text();
    try {
      const accept = "application/octet-stream, application/json";
      return await array.fetchBytes(`files/private/${encodeURIComponent(id)}?auto-delete=true`, { accept, only });
    } catch (error) {
      // The file is gone after a lost reply, and is not on the other controller after a fail-over.
      if (tries === 2 || !hasCode(error, "refused", "unsupported")) throw error;
    }
  }
}

// Files that a controller holds for download. Exports answer with the id of such a file.
import { randomUUID } from "node:crypto";
import { Refusal } from "../array/refusal.js";
import { everyRole } from "../array/roles.js";
import { keepNewest } from "../keep-newest.js";
import { flagOf, noContent, ok, uploadOf, type Answer, type Call, type Operation } from "../web/operation.js";

export const fileOperations: Operation[] = [
  {
    method: "POST",
    path: "/files/private",
    needs: "fileUpload",
    roles: everyRole,
    handle: (call) => offerFile(call, uploadOf(call, "file")),
  },
  {
    method: "GET",
    path: "/files/private/{id}",
    roles: everyRole,
    handle: (call) => ({
      ...ok(takeFile(call, { remove: flagOf(call, "auto-delete") })),
      headers: { "content-type": "application/octet-stream" },
    }),
  },
  {
    method: "DELETE",
    path: "/files/private/{id}",
    roles: everyRole,
    handle(call) {
      takeFile(call, { remove: true });
      return noContent;
    },
  },
];

/** Keeps a file for download, on this controller only. */
export function offerFile({ controller, headers }: Call, content: Buffer | string): Answer {
  const fileID = randomUUID();
  const bytes = Buffer.from(content);
  controller.files.set(fileID, bytes);
  keepNewest(controller.files, 32);
  const host = headers.host ?? `127.0.0.1:${controller.port}`;
  return ok({ fileID, fileSize: String(bytes.length), fileURL: `https://${host}/devmgr/v2/files/private/${fileID}` });
}

function takeFile({ controller, params: { id = "" } }: Call, { remove }: { remove: boolean }): Buffer {
  const content = controller.files.get(id);
  if (!content) throw new Refusal(422, "This controller has no such file.");
  if (remove) controller.files.delete(id);
  return content;
}

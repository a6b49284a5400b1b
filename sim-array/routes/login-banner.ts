import { Refusal } from "../array/refusal.js";
import { securityAdmins } from "../array/roles.js";
import { flagOf, noContent, system, uploadOf, type Answer, type Call, type Operation } from "../web/operation.js";

const path = `${system}/login-banner`;
const limitBytes = 5 * 1024;

export const loginBannerOperations: Operation[] = [
  { method: "GET", path, roles: "anyone", handle: readBanner },
  {
    method: "POST",
    path,
    roles: securityAdmins,
    handle(call) {
      const upload = uploadOf(call, "file");
      if (upload.length > limitBytes) throw new Refusal(422, "The banner is larger than 5 KB.", ["file"]);
      call.array.configuration.loginBanner = upload.toString();
      return noContent;
    },
  },
  {
    method: "DELETE",
    path,
    roles: securityAdmins,
    handle({ array }) {
      array.configuration.loginBanner = null;
      return noContent;
    },
  },
];

function readBanner(call: Call): Answer {
  const { configuration, assumptions } = call.array;
  const banner = configuration.loginBanner;
  if (banner === null) return noContent;
  // Unless the array is assumed to keep the final line break, it drops one that is there and adds one that is not.
  const withOtherEnding = banner.endsWith("\n") ? banner.replace(/\r?\n$/, "") : `${banner}\n`;
  const type = flagOf(call, "asFile") ? "application/octet-stream" : "text/plain; charset=utf-8";
  return {
    status: 200,
    body: assumptions.bannerKeepsFinalNewline ? banner : withOtherEnding,
    headers: { "content-type": type },
  };
}

import type { Reply } from "./controller.js";
import { ArrayError } from "./errors.js";
import { redact } from "./redact.js";

const maxReasonLength = 400;

/** The typed error for a reply of 300 or above. Most carry no body. */
export function errorOf(method: string, path: string, { status, text }: Reply, secrets: string[]): ArrayError {
  const call = `${method} ${path.replace(/\?.*/, "")} (${status})`;
  if (status < 400) {
    return new ArrayError(
      "bad-reply",
      `${call} was answered with a redirect, which is not followed. Check the address.`,
    );
  }
  if (status === 401)
    return new ArrayError("login-refused", `The array keeps ending the login, at ${call}. Try again.`);
  if (status === 403) {
    const advice = "It needs the Security admin role; passwords and their policy need admin itself.";
    return new ArrayError("forbidden", `This identity may not ${call}. ${advice}`);
  }
  if (status === 501 || (status === 404 && method === "GET")) {
    const advice = "Its firmware may be too old: upgrade it, or leave this out of the document.";
    return new ArrayError("unsupported", `This array does not have ${call}. ${advice}`);
  }
  const reason = redact(reasonIn(text), secrets)
    .slice(0, maxReasonLength)
    .replace(/\.?\s*$/, "");
  return new ArrayError("refused", `The array refused ${call}${reason ? `: ${reason}` : ""}.`, reason);
}

/** Error bodies differ from the description, so any of the known fields will do. */
function reasonIn(text: string): string {
  try {
    const body: unknown = JSON.parse(text);
    const fields = ["errorMessage", "localizedMessage", "message"].map((name): unknown =>
      Reflect.get(Object(body) as object, name),
    );
    return fields.find((field) => typeof field === "string") ?? "";
  } catch {
    return "";
  }
}

/** Adds the next step to a refusal, where the caller knows the likely cause better than the array tells it. */
export async function advising<T>(advice: string, call: Promise<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof ArrayError && error.code === "refused")
      throw new ArrayError("refused", `${error.message} ${advice}`, error.arrayReason);
    throw error;
  }
}

import { once } from "node:events";
import { createServer } from "node:http";

/**
 * Stands for the wait at the "yes" of `pulumi up`. A program that finds `APPROVAL_URL` asks there at the start of an
 * update, before it declares any resource, and gets its answer when `meanwhile` is done. Gives what `command` gives.
 */
export async function whileUpWaits(env, meanwhile, command) {
  let waiting;
  const server = createServer((_request, response) => {
    waiting = meanwhile();
    void Promise.allSettled([waiting]).then(() => response.setHeader("connection", "close").end());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  env.APPROVAL_URL = `http://127.0.0.1:${server.address().port}`;
  try {
    const result = await command();
    await waiting;
    return result;
  } finally {
    delete env.APPROVAL_URL;
    server.close();
  }
}

/** The line of a JavaScript program that makes it wait. */
export const waitStatement =
  "if (process.env.APPROVAL_URL && !pulumi.runtime.isDryRun()) await fetch(process.env.APPROVAL_URL);";

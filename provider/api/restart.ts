// A web server that restarts, as after anyone's certificate reload, may answer 404 to everything. Firmware that lacks an
// endpoint answers the same, and taking one for the other would leave a section out or turn to the wrong paths.
import { portAdvice } from "./connection-advice.js";
import { Controller, type Reply, type Request } from "./controller.js";
import { ArrayError, PassingFault } from "./errors.js";
import { aboutPath } from "./identify.js";

/** Every firmware has the paths below this one. */
const utilitiesPath = "/devmgr/utils/";

/** These need no login, and every firmware has at least one. The utilities may be back before the API is. */
const alwaysServedPaths = ["/devmgr/v2/storage-systems/1/about", "/devmgr/v2/storage-systems/1/local-users/info"];

/** A controller that returns a 404 only if it lacks what was asked for. During a restart, it throws a PassingFault. */
export class RestartAwareController extends Controller {
  #hasServed = false;
  #hasAnswered404 = false;

  /** It has answered nothing but 404, as any other web server would. */
  get mayBeNoController(): boolean {
    return this.#hasAnswered404 && !this.#hasServed;
  }

  override async send(request: Request): Promise<Reply> {
    const reply = await this.#sendOnce(request);
    if (reply.status !== 404) return reply;
    if (request.path.startsWith(utilitiesPath) || !(await this.#servesApi(request.path))) throw restarting();
    // The restart may have ended since the first try. A request that got 404 did nothing, so it can be sent again.
    return this.#sendOnce(request);
  }

  async #sendOnce(request: Request): Promise<Reply> {
    const reply = await super.send(request);
    if (reply.status === 404) this.#hasAnswered404 = true;
    else this.#hasServed = true;
    return reply;
  }

  async #servesApi(missingPath: string): Promise<boolean> {
    try {
      for (const path of alwaysServedPaths.filter((other) => other !== missingPath)) {
        if ((await super.send({ method: "GET", path })).status !== 404) return true;
      }
      return false;
    } catch (error) {
      // Whatever became of this question, the caller's own request is known to have done nothing.
      if (error instanceof PassingFault && error.outcomeUnknown) return false;
      throw error;
    }
  }
}

function restarting(): PassingFault {
  return new PassingFault("down", "it answers 404 to everything, as while its web server restarts");
}

/** For an address that has answered only 404 for as long as it was tried. */
export function noControllerAt({ url }: Controller): ArrayError {
  const advice = [
    "Give the address of a SANtricity controller.",
    "If it is one, its web server may be restarting: try again in three minutes.",
    ...portAdvice({ url }),
  ].join(" ");
  return new ArrayError("wrong-array", `${url}${aboutPath} answered with status 404. ${advice}`);
}

// The second step of `init`: ask each trusted address which array it belongs to.
import type { ArrayClient, Endpoint } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import type { About } from "../api/identify.js";
import type { Destination } from "../engine/fleet.js";
import { failureOf } from "../plan/failure.js";
import type { TrustedAddress } from "./certificates.js";
import type { InitContext } from "./context.js";
import { sharedPasswordVariable, type Passwords } from "./passwords.js";

export type FoundController = TrustedAddress & About;

/** The array's entry in its own list of storage systems, which takes a login with the Monitor role. */
export interface Listing {
  label?: string;
  wwn?: string;
  controllerCount?: number;
}

/** Asks each controller for its WWN, its position and its array's name, which takes no login. */
export async function identifyControllers(
  addresses: TrustedAddress[],
  context: InitContext,
): Promise<FoundController[]> {
  const found = await context.session.fleet.run(addresses, async (address, clientFor) => {
    const client = clientFor(destinationAt(address, {}, context));
    try {
      return [{ ...address, ...(await client.identify()) }];
    } catch (error) {
      context.frontEnd.leaveOut(address.url, failureOf(error).message);
      return [];
    }
  });
  return found.flat();
}

/**
 * Old firmware tells its WWN and its name only after a login. Until then any two such addresses may be partners, so they
 * are asked in turn, and none gets the password once one has refused it.
 */
export async function identifyAfterLogin(
  controllers: FoundController[],
  passwords: Passwords,
  context: InitContext,
): Promise<FoundController[]> {
  const found: FoundController[] = [];
  let refusedBy: string | undefined;
  const identify = async (controller: FoundController): Promise<void> => {
    const { url } = controller;
    const guard = passwords.guardOf(sharedPasswordVariable);
    if (!guard || controller.wwn !== undefined || controller.samlEnabled) return void found.push(controller);
    if (refusedBy !== undefined)
      return context.frontEnd.leaveOut(
        url,
        `The password was not tried, since ${refusedBy} refused it and may be its partner.`,
      );

    const auth = { username: context.settings.username, password: guard.password };
    await context.session.fleet.visit(async (clientFor) => {
      const client = clientFor(destinationAt(controller, auth, context));
      try {
        await guard.logIn(client, url);
        const { wwn, label = controller.label } = await readListing(client);
        found.push({ ...controller, wwn, label });
      } catch (error) {
        if (await passwords.askAgain(client, url)) return identify(controller);
        if (client.login?.failedLogins) refusedBy = url;
        context.frontEnd.leaveOut(url, failureOf(error).message);
      }
    });
  };
  for (const controller of controllers) await identify(controller);
  return found;
}

/** The result is empty if the array does not answer, since an import can do without it. */
export async function readListing(client: ArrayClient): Promise<Listing> {
  try {
    const [entry] = (await client.get("storage-systems")).list();
    const isSimplex = entry?.find("simplexModeEnabled")?.boolean();
    const listed = entry?.find("controllers")?.list().length;
    return {
      label: entry?.find("name")?.text(),
      wwn: entry?.find("wwn")?.text().toUpperCase(),
      // A duplex array whose other controller has been pulled may list only one.
      controllerCount: isSimplex === undefined ? listed : isSimplex ? 1 : 2,
    };
  } catch (error) {
    if (error instanceof ArrayError) return {};
    throw error;
  }
}

function destinationAt({ url, trust }: TrustedAddress, auth: Endpoint["auth"], { settings }: InitContext): Destination {
  return { connection: { controllers: [url], auth, tls: trust, proxy: settings.proxy } };
}

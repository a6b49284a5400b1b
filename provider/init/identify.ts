// The second step of `init`: ask each trusted address which array it belongs to, sort the controllers into arrays, and
// name those arrays and the variables that hold their own secrets.
import { countBy } from "es-toolkit";
import type { ArrayClient, Endpoint } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import type { About } from "../api/identify.js";
import type { Destination } from "../engine/fleet.js";
import { SameArrays } from "../engine/same-arrays.js";
import { failureOf } from "../plan/failure.js";
import type { TrustedAddress } from "./certificates.js";
import { sharedPasswordVariable, type Passwords } from "./passwords.js";
import type { InitContext } from "./settings.js";

export type FoundController = TrustedAddress & About;

/** The array's entry in its own list of storage systems, which takes a login with the Monitor role. */
interface Listing {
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

export interface FoundArray extends Names {
  label?: string;
  wwn?: string;
  /** A before B, where they tell their positions. */
  controllers: [FoundController, ...FoundController[]];
  /** Further addresses of those controllers, such as a second management port. A document has no room for them. */
  spareAddresses: FoundController[];
}

/** Controllers with one WWN are one array. Arrays keep the order in which their first addresses were given. */
export function pairControllers(controllers: FoundController[]): FoundArray[] {
  return nameArrays(
    new SameArrays(controllers).groups.map(([first, ...others]) => {
      const partner = others.find(({ position }) => position === undefined || position !== first.position);
      const pair: FoundArray["controllers"] = partner ? [first, partner] : [first];
      pair.sort((a, b) => (a.position ?? 0) - (b.position ?? 0));
      const [{ url, wwn, label }] = pair;
      return { url, wwn, label, controllers: pair, spareAddresses: others.filter((other) => other !== partner) };
    }),
  );
}

interface Nameable {
  /** What the array calls itself. Anyone who administers it can choose that text. */
  label?: string;
  wwn?: string;
  /** The address of its first controller. */
  url: string;
}

interface Names {
  name: string;
  /** What follows ARRAY_PASSWORD_ or ARRAY_TOKEN_ in the variables that are this array's alone. */
  variableSuffix: string;
}

const maxNameLength = 64;

/**
 * Arrays that share a name all get the end of their WWN after it, so that no name depends on the order of the
 * addresses. Names such as `lab-01` and `LAB_01` count as one, since they would share their variables.
 */
export function nameArrays<T extends Nameable>(arrays: T[]): (T & Names)[] {
  const preferredName = (array: T): string => printable(array.label ?? "") || `array-${distinguishingSuffix(array)}`;
  const keyOf = (array: T): string => toVariableSuffix(preferredName(array), array);
  const counts = countBy(arrays, keyOf);

  const taken = new Set<string>();
  return arrays.map((array) => {
    const stem = preferredName(array) + (counts[keyOf(array)] === 1 ? "" : `-${distinguishingSuffix(array)}`);
    let name = stem;
    for (let count = 2; taken.has(toVariableSuffix(name, array)); count++) name = `${stem}-${count}`;
    taken.add(toVariableSuffix(name, array));
    return { ...array, name, variableSuffix: toVariableSuffix(name, array) };
  });
}

/**
 * The label without characters that nobody could see or type, and without a leading dash, which would read as a flag.
 */
function printable(label: string): string {
  const visible = label.trim().replace(/(?:(?! )[\p{C}\p{Z}])+/gu, "-");
  return [...visible.replace(/^[- ]+/, "")].slice(0, maxNameLength).join("").trimEnd();
}

/** What tells an array from another of the same name: the end of its WWN, or else its address. */
function distinguishingSuffix({ wwn, url }: Nameable): string {
  return splitWords(wwn?.slice(-8) ?? new URL(url).host).join("-");
}

function toVariableSuffix(name: string, array: Nameable): string {
  const words = splitWords(name);
  return (words.length > 0 ? words : splitWords(distinguishingSuffix(array))).join("_").toUpperCase();
}

function splitWords(text: string): string[] {
  return text.match(/[a-z0-9]+/gi) ?? [];
}

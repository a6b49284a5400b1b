// Decides which files `diff` may read. A document may come from a stranger's branch, and what it names ends up in a
// public comment, so only ordinary files of its own checkout are read.
import { existsSync, realpathSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { InputError } from "../formats/input-error.js";
import { locate } from "../formats/io.js";

/** Where a document's files are. Both paths are free of links. */
export interface Home {
  folder: string;
  checkout: string;
}

/** A file that may be read, or why it is not. */
export type Found = { path: string; reason?: undefined } | { path?: undefined; reason: string };

/** The reason is the same whether or not an outside file exists, so that a branch cannot probe for one. */
export const notInCheckout = "it is missing, or is no ordinary file of the checkout";

/** How shells name standard input and `<(command)`. */
const descriptor = /^\/(dev\/(stdin|fd\/\d+)|proc\/self\/fd\/\d+)$/;

/** The homes of OLD and NEW. A folder that others share is nobody's: the temporary one, or one above the other checkout. */
export function findHomes(files: string[]): (Home | undefined)[] {
  const homes = files.map(findHome);
  const isShared = ({ checkout }: Home): boolean =>
    checkout === realPathOf(tmpdir()) ||
    homes.some((other) => other && isWorkingTree(other.checkout) && stepsWithin(checkout, other.checkout));
  return homes.map((home) => (home && (isWorkingTree(home.checkout) || !isShared(home)) ? home : undefined));
}

/** A document's checkout is the Git working tree that holds it, or else its own folder. A pipe has none. */
function findHome(file: string): Home | undefined {
  const path = resolve(locate(file));
  // If the document is missing, reading it will say so.
  if (descriptor.test(path) || !existsSync(locate(file))) return undefined;
  const [real, folder = ""] = [locate(file), dirname(locate(file))].map(realPathOf);
  const above = foldersAbove(path);
  const trees = above.filter(isWorkingTree);
  // Every working tree on the way counts, since a linked folder may lead into another one.
  const bounds = trees.length > 0 ? trees : [folder, ...above.filter((each) => each === resolve(locate(".")))];
  const checkouts = bounds.map((bound) => realpathSync.native(bound));
  if (real === undefined || checkouts.some((checkout) => stepsWithin(checkout, real)?.includes(".git") ?? true)) {
    throw new InputError(`${file} leads out of its checkout, or into .git, and is not read. Name the document itself.`);
  }
  return statSync(real).isFile() ? { folder, checkout: checkouts[0] ?? folder } : undefined;
}

function isWorkingTree(folder: string): boolean {
  return existsSync(join(folder, ".git"));
}

/** `secretFiles` holds the identities of files that must stay unread under any name. */
export function findFile(written: string, { folder, checkout }: Home, secretFiles: Set<string | undefined>): Found {
  const named = resolve(folder, written);
  const path = !isAbsolute(written) && stepsWithin(checkout, named) ? realPathOf(named) : undefined;
  if (path === undefined || !stepsWithin(checkout, path) || !statSync(path).isFile()) return { reason: notInCheckout };
  // Credentials that a pipeline puts into a checkout are in such files as .git/config, .npmrc and prod.env.
  const isHidden = relative(folder, path)
    .split(sep)
    .some((step) => step !== ".." && /^\.|\.env$/i.test(step));
  return isHidden || secretFiles.has(identityOf(path)) ? { reason: "it may hold a secret" } : { path };
}

/** The same for all names and links of one file. Undefined if there is no such file. */
export function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

function realPathOf(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** The nearest comes first. */
function foldersAbove(path: string): string[] {
  const parent = dirname(path);
  return parent === path ? [] : [parent, ...foldersAbove(parent)];
}

/** The names that lead from a folder down to a path. Undefined if the path is outside it. */
function stepsWithin(folder: string, path: string): string[] | undefined {
  const way = relative(folder, path);
  const steps = way.split(sep);
  return steps[0] === ".." || isAbsolute(way) ? undefined : steps;
}

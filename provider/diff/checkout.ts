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
export const notInCheckout = "it is not a file of the checkout";

/** How shells name standard input and `<(command)`. */
const descriptor = /^\/(dev\/(stdin|fd\/\d+)|proc\/self\/fd\/\d+)$/;

/**
 * A document's checkout is the Git working tree that holds it, or else its own folder. A pipe has none, and nor has a
 * file that lies among everyone's temporary files.
 */
export function findHome(file: string): Home | undefined {
  const path = resolve(locate(file));
  const real = descriptor.test(path) ? undefined : realPathOf(path);
  // Reading the document will say why it cannot be found.
  if (real === undefined) return undefined;
  const folder = realpathSync(dirname(path));
  // Every working tree on the way counts, since a linked folder may lead into another one.
  const trees = foldersAbove(path).filter((above) => existsSync(join(above, ".git")));
  const checkouts = trees.length > 0 ? trees.map((tree) => realpathSync(tree)) : [folder];
  if (checkouts.some((checkout) => stepsWithin(checkout, real)?.includes(".git") ?? true)) {
    throw new InputError(`${file} leads out of its checkout, or into .git, and is not read. Name the document itself.`);
  }
  const [checkout = folder] = checkouts;
  return statSync(real).isFile() && checkout !== realPathOf(tmpdir()) ? { folder, checkout } : undefined;
}

/** `secretFiles` holds the identities of files that must stay unread under any name. */
export function findFile(written: string, { folder, checkout }: Home, secretFiles: Set<string | undefined>): Found {
  const named = resolve(folder, written);
  const path = !isAbsolute(written) && stepsWithin(checkout, named) ? realPathOf(named) : undefined;
  const steps = path === undefined ? undefined : stepsWithin(checkout, path);
  if (path === undefined || !steps || !statSync(path).isFile()) return { reason: notInCheckout };
  // Credentials that a pipeline puts into a checkout are in such files as .git/config, .npmrc and prod.env.
  const isHidden = steps.some((step) => /^\.|\.env$/i.test(step));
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

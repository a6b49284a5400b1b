// What one run has found out about logging in to one directory domain. All its arrays share this.
import pLimit from "p-limit";
import type { BindBudget } from "../directory/bind-budget.js";
import { getOrCreate } from "../formats/cache.js";

/** In a list of bind accounts, a server that has none or whose account is not known. */
export const noAccount = "";

/** While nothing tells how many servers a domain has, it is taken to have the usual pair. */
const assumedAccounts = [noAccount, noAccount];

export type PasswordVerdict = "works" | "refused";

export class DomainLogins {
  /** The bind account of each server of this domain, on the first array that took a login. Empty if it did not tell. */
  accountsSeen?: string[];

  readonly #verdicts = new Map<string, PasswordVerdict>();
  readonly #oneAtATime = pLimit(1);

  constructor(private readonly name: string) {}

  /** The first answer stands. A password that has worked is right, even if another array then refuses it. */
  note(username: string, password: string, verdict: PasswordVerdict): void {
    getOrCreate(this.#verdicts, keyOf(username, password), () => verdict);
  }

  /**
   * Until a password has worked, logins go one at a time, since nobody knows how many binds each costs. Gives undefined,
   * without a login, if the password was refused before it ever worked.
   */
  async unlessRefused<Result>(
    username: string,
    password: string,
    logIn: () => Promise<Result>,
  ): Promise<Result | undefined> {
    const key = keyOf(username, password);
    if (!this.#verdicts.has(key)) {
      const first = await this.#oneAtATime(async () => (this.#verdicts.has(key) ? undefined : { of: await logIn() }));
      if (first) return first.of;
    }
    return this.#verdicts.get(key) === "works" ? logIn() : undefined;
  }

  /**
   * The accounts that one login may cost a failed bind, each as often as it may. An array asks every server of the
   * domain, and may hold more than are declared. The domain's own name stands for the person and for unknown accounts.
   */
  accountsOfOneLogin(declared: string[]): string[] {
    const seen = this.accountsSeen ?? [];
    const known = seen.length > declared.length ? seen : declared;
    const servers = known.length > 0 ? known : assumedAccounts;
    return [...servers.map(() => `@${this.name}`), ...servers.filter((account) => account !== noAccount)];
  }
}

function keyOf(username: string, password: string): string {
  return JSON.stringify([username.toLowerCase(), password]);
}

const byRun = new WeakMap<BindBudget, Map<string, DomainLogins>>();

export function domainLoginsOf(binds: BindBudget, domain: string): DomainLogins {
  const domains = byRun.get(binds) ?? new Map<string, DomainLogins>();
  byRun.set(binds, domains);
  return getOrCreate(domains, domain, () => new DomainLogins(domain));
}

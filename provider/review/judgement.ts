// What a check says about one array, and the few ways in which checks put that together.
import { uniq } from "es-toolkit";
import type { Access } from "../../schema/access.js";
import type { RuleStatus } from "../../schema/review.js";
import type { RoleMapping } from "../resources/role-mappings.js";
import type { ServerSettings } from "../who/server-settings.js";
import type { Fact, Facts, Gap } from "./facts.js";

export interface CheckContext {
  /** The array's name in the document. */
  name: string;
  now: Date;
  /** Empty too if the directory could not be asked. */
  findWideMappings: (server: ServerSettings) => Promise<RoleMapping[]>;
  /** The directory servers, with what the array's own test found. Empty too if they could not be read. */
  testedServers: ServerSettings[];
}

interface Remedy {
  /** The sections that would mend it. A list in them is complete, so it repeats the entries that are to stay. */
  fix?: Access;
  advice?: string;
}

export interface Judgement extends Remedy {
  status: Exclude<RuleStatus, "waived">;
  /** One or more sentences. */
  seen: string;
  /** The reads that went wrong, among those that the check needed. */
  errors?: string[];
}

export function passed(seen: string): Judgement {
  return { status: "passed", seen };
}

export function failed(seen: string, remedy: Remedy): Judgement {
  return { status: "failed", seen, ...remedy };
}

export function doesNotApply(seen: string): Judgement {
  return { status: "does-not-apply", seen };
}

export function unknown(seen: string, advice?: string): Judgement {
  return { status: "unknown", seen, advice };
}

export function unread({ reason, isError }: Gap): Judgement {
  return { status: "unknown", seen: reason, errors: isError ? [reason] : [] };
}

/** Judges a fact's value. A fact that could not be read is unknown. */
export function given<T>(fact: Fact<T>, judge: (value: T) => Judgement): Judgement {
  return fact.gap ? unread(fact.gap) : judge(fact.value);
}

/** Whether a controller that is given this host as a server only talks to itself. */
export function isControllerItself(host: string): boolean {
  return /^(?:localhost\.?|127(?:\.\d+){3}|0\.0\.0\.0|\[?[0:]*:0*1?\]?)$/i.test(host.trim());
}

/** For the rules of which some releases of the SRG ask for two servers. Two entries for one host are one server. */
export function passedWithTwo(hosts: string[], seen: string): Judgement {
  if (uniq(hosts.map((host) => host.toLowerCase().replace(/\.$/, ""))).length >= 2) return passed(seen);
  return unknown(
    `${seen} That is one server.`,
    "Some releases of the SRG ask for two. Add a second, or check which release applies to you.",
  );
}

/** For a rule with several parts. One failed part fails it, and otherwise one unknown part leaves it unknown. */
export function allOf(parts: Judgement[]): Judgement {
  const worstFirst = ["failed", "unknown", "passed", "does-not-apply"] as const;
  const fixes = parts.flatMap(({ fix }) => fix ?? []);
  const joined = (texts: (string | undefined)[]): string => uniq(texts.filter(Boolean)).join(" ");
  return {
    status: worstFirst.find((status) => parts.some((part) => part.status === status)) ?? "unknown",
    seen: joined(parts.map(({ seen }) => seen)),
    fix: fixes.length > 0 ? fixes.reduce((all, fix) => ({ ...all, ...fix })) : undefined,
    advice: joined(parts.map(({ advice }) => advice)) || undefined,
    errors: parts.flatMap(({ errors = [] }) => errors),
  };
}

/** Gives an unknown result if a check saw fewer controllers than the certificates, SSH or NTP settings show there are. */
export function unseenControllers(facts: Facts, seen: number, advice?: string): Judgement[] {
  const { certificates, sshSwitches, timeSources } = facts;
  const count = Math.max(
    1,
    new Set(certificates.found.filter(({ use }) => use === "controller").map(({ place }) => place)).size,
    sshSwitches.value?.length ?? 0,
    timeSources.value?.length ?? 0,
  );
  return seen < count ? [unknown(`This was seen for ${seen} of ${count} controllers.`, advice)] : [];
}

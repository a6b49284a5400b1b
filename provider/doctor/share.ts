// The file of `doctor --share`. It is built from an allow-list: every text in it is a word of ours, a listed word of the
// API, or two numbers of a version. Nothing is copied and then cleaned, so a field added elsewhere cannot leak into it.
import { roles as knownRoles } from "../../schema/roles.js";
import type { Assumptions, ControllerDiagnosis } from "./diagnosis.js";
import type { Examination } from "./examine.js";
import type { ReplyShape } from "./reply-shapes.js";

/** Arrays that give the same report are listed once, with their number. */
export function shareableReport(examinations: Examination[], toolVersion: string): object {
  const alike = new Map<string, { count: number; report: object }>();
  for (const { diagnosis, replies } of examinations) {
    const report = {
      tokenScope: diagnosis.tokenScope.value,
      controllers: diagnosis.controllers.map((controller, at) => shareableController(controller, replies[at] ?? [])),
    };
    const key = JSON.stringify(report);
    alike.set(key, { count: (alike.get(key)?.count ?? 0) + 1, report });
  }
  return {
    version: 1,
    tool: toolVersion,
    arrays: [...alike.values()].map(({ count, report }) => ({ count, ...report })),
  };
}

function shareableController(controller: ControllerDiagnosis, replies: ReplyShape[]): object {
  const { position, firmware, webServices, roles, findings, sections, assumptions } = controller;
  return {
    position: [1, 2].find((known) => known === position),
    firmware: releaseOf(firmware),
    webServices: releaseOf(webServices),
    roles: roles && ["root.admin", ...knownRoles].filter((role) => roles.includes(role)),
    checks: [...new Set(findings.map(({ check, verdict }) => `${check}: ${verdict}`))],
    sections: Object.fromEntries(sections.map(({ name, support }) => [name, support])),
    assumptions: assumptions && settledValues(assumptions),
    replies,
  };
}

/** The reasons are left out, since they are sentences that may quote the array. */
function settledValues(assumptions: Assumptions): Record<string, string> {
  const names = Object.keys(assumptions) as (keyof Assumptions)[];
  return Object.fromEntries(names.map((name) => [name, assumptions[name].value]));
}

/** `08.62` of `08.62.00.00`. The full version could be mistaken for an IP address, and text of any other form is dropped. */
function releaseOf(version: string | undefined): string | undefined {
  return /^(\d\d\.\d\d)\.\d\d\.\d{2,4}$/.exec(version ?? "")?.[1];
}

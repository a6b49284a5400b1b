// Who holds which role. Every name is on the page, but people with the same access share a row once they are many.
import { chunk, partition, uniq, upperFirst } from "es-toolkit";
import type { AccessGroup, Review } from "../../../schema/review.js";
import { roleTitles } from "../../../schema/roles.js";
import { counted } from "../../formats/words.js";
import { groupBy, type Group } from "../groups.js";
import { describeLastLogin, describeRoles, type Logs } from "../holders.js";
import {
  bulletList,
  factList,
  html,
  isolated,
  labelledSign,
  membersRow,
  nameList,
  namesOrCount,
  tableHead,
  tableRow,
  unknownNotice,
  type Content,
  type Markup,
} from "./markup.js";

type Person = AccessGroup["people"][number];

const mostPeopleInOwnRows = 8;
const namesInBlock = 42;

const roleMeanings: [string, string][] = [
  [roleTitles["security.admin"], "Decides who can log in, and manages certificates and the audit log."],
  [roleTitles["storage.admin"], "Creates, changes and deletes storage."],
  [roleTitles["support.admin"], "Manages hardware, firmware and support data."],
  [roleTitles["storage.monitor"], "Can look, but not change."],
];

/** The number of the list in which each large set of names was first printed. */
type PrintedNames = Map<string, number>;

/** Someone who only may have the role is listed with those who do, since an auditor must not miss them. */
function isSecurityAdmin({ roles, possibleRoles = [] }: Person): boolean {
  return [...roles, ...possibleRoles].includes("security.admin");
}

export function mayActAsSecurityAdmin(person: Person): boolean {
  return isSecurityAdmin(person) && person.canLogIn !== false;
}

export function peopleSection({ access, arrays }: Review): Markup {
  const printed: PrintedNames = new Map();
  return html`<section id="people">
    <h2>Who has access</h2>
    <p>
      A <i>local user</i> is an account that is built into each array. Other people log in through a directory, or
      through SAML (single sign-on). A name that starts with “anyone” stands for all who match it, however many they
      are. Arrays with the same people and roles share a list.
    </p>
    <p>
      The <i>last login</i> is the latest request that an array's audit log shows it to have accepted from that account,
      in UTC. This tool's logins count too, also those that only check a password. What happened before the start of a
      log is not known.
    </p>
    ${factList(roleMeanings, "facts roles")} ${access.length === 0 && html`<p>The review holds no list of people.</p>`}
    ${access.length > 1 && securityAdminsOverview(access)}
    ${access.map((group, index) => {
      const logs = arrays.filter(({ name }) => group.arrays.includes(name));
      return accessList(group, logs, index + 1, printed);
    })}
  </section>`;
}

/** Lists the Security admins of all arrays in one table, so that an auditor need not read every list. */
function securityAdminsOverview(access: AccessGroup[]): Content {
  const holdings = access.flatMap(({ people }, index) =>
    people.filter(mayActAsSecurityAdmin).map((person) => {
      const isInDoubt = person.canLogIn === true && !person.roles.includes("security.admin");
      return { person: isInDoubt ? { ...person, canLogIn: null } : person, list: index + 1 };
    }),
  );
  const admins = groupBy(holdings, ({ person }) => [person.name, person.source, person.server, person.canLogIn]).map(
    (held) => ({ person: held[0].person, lists: uniq(held.map(({ list }) => list)) }),
  );
  if (admins.length === 0) return undefined;
  const alike = groupBy(admins, ({ person, lists }) => [person.source, person.server, person.canLogIn, lists]);
  const rows = alike.map((group) => {
    const { person, lists } = group[0];
    const arrays = lists.flatMap((list) => access[list - 1]?.arrays ?? []);
    const links = lists.map((list, index) => [index > 0 && ", ", html`<a href="#list-${list}">${list}</a>`]);
    const where = html`${namesOrCount(arrays)} (${lists.length === 1 ? "list" : "lists"} ${links})`;
    const scope = lists.length === access.length ? `All ${arrays.length} arrays` : where;
    const members = group.map((admin) => admin.person);
    return peopleRows(members, [describeSource(person), scope, loginWord(person)]);
  });
  return html`<article>
    <h3>Who can act as a Security admin</h3>
    ${
      access.some(({ unknown }) => unknown.length > 0) &&
      html`<p>${labelledSign("unknown", "There may be more, since some of the lists below are incomplete.")}</p>`
    }
    <table class="people" aria-label="Who can act as a Security admin">
      ${tableHead("Name", "Through", "Arrays", "Can use the role")} ${rows}
    </table>
  </article>`;
}

function accessList(group: AccessGroup, logs: Logs, number: number, printed: PrintedNames): Markup {
  const { arrays, people, unknown, findings, notes } = group;
  const [admins, others] = partition(people, isSecurityAdmin);
  const table = (caption: string, members: Person[]): Content =>
    members.length > 0 &&
    html`<table class="people access">
      <caption>
        ${caption} (${withCommas(members.length)})
      </caption>
      ${tableHead("Name", "Through", "Roles, and granting groups", "Can log in", "Last login")}
      ${groupBy(members, ({ name, displayName, ...rest }) => rest).map((alike) => accessRows(alike, logs, number, printed))}
    </table>`;
  return html`<article id="list-${number}">
    <h3>List ${number}: ${counted(arrays.length, "array")}</h3>
    ${arraysByReach(arrays, logs)} ${unknownNotice("This list is incomplete", unknown)}
    ${findings.length > 0 && html`<div class="notice"><b>Worth a look</b>${bulletList(findings)}</div>`}
    ${table("Security admins", admins)} ${table("People with other roles", others)}
    ${people.length === 0 && html`<p>Nobody is listed.</p>`}
    ${notes.length > 0 && html`<div class="notes"><b>Notes</b>${bulletList(notes)}</div>`}
  </article>`;
}

/** Names the arrays of a list, by the day on which their audit logs start. */
function arraysByReach(arrays: string[], logs: Logs): Content {
  const days = new Map(logs.map(({ name, loginsSince }) => [name, loginsSince?.replace(/T\d\d:.*Z$/, "")]));
  const dayOf = (array: string): string => days.get(array) ?? "";
  const byDay = groupBy(arrays, dayOf).sort(([one], [other]) => dayOf(one).localeCompare(dayOf(other)));
  const parts = byDay.map((names) => {
    const day = dayOf(names[0]);
    return html`<div><b>${day || "Unknown"}</b> ${nameList(names)}</div> `;
  });
  return html`<div class="reach">Audit log goes back to: ${parts}</div>`;
}

function accessRows(alike: Group<Person>, logs: Logs, list: number, printed: PrintedNames): Content {
  const [person] = alike;
  const names = alike.map(({ name }) => name);
  const cells = [
    describeSource(person),
    html`${describeRoles(person)} ${person.grantedBy?.map((group) => html`<small>${isolated(group)}</small> `)}`,
    [loginWord(person), person.reason !== undefined && `: ${person.reason}`],
    withWholeDates(upperFirst(describeLastLogin(person, logs))),
  ];
  if (names.length <= namesInBlock) return peopleRows(alike, cells);
  // A directory's thousands of people would otherwise be repeated for each array that differs in one local user.
  const key = JSON.stringify([names, person.source, person.server, describeRoles(person)]);
  const first = printed.get(key);
  if (first === undefined) {
    printed.set(key, list);
    return peopleRows(alike, cells);
  }
  const reference = html`The same names as have these roles in <a href="#list-${first}">list ${first}</a>.`;
  return block(`${withCommas(names.length)} names`, cells, reference);
}

/** A browser would break a line at a date's hyphen. */
function withWholeDates(text: string): Content {
  return text.split(/(\d{4}-\d\d-\d\d)/).map((part, index) => (index % 2 ? html`<time>${part}</time>` : part));
}

/** A row for each of a few names. Many come in blocks, each below its own row, so that every printed page has one. */
function peopleRows(people: Person[], cells: Content[]): Content {
  if (people.length <= mostPeopleInOwnRows) {
    return html`<tbody>
      ${people.map((person) => tableRow(fullName(person), cells))}
    </tbody>`;
  }
  return chunk(people, namesInBlock).map((part, index) => {
    const start = index * namesInBlock;
    const range = `Names ${withCommas(start + 1)} to ${withCommas(start + part.length)} of ${withCommas(people.length)}`;
    const names = html`<ul class="names">
      ${part.map((person) => html`<li>${fullName(person)}</li> `)}
    </ul>`;
    return block(part.length === people.length ? `${people.length} names` : range, cells, names);
  });
}

function fullName({ name, displayName }: Person): Markup {
  return displayName ? html`<b>${isolated(displayName)}</b> ${isolated(name)}` : isolated(name);
}

function block(heading: string, cells: Content[], names: Markup): Markup {
  return html`<tbody class="many">
    ${tableRow(html`<b>${heading}</b>`, cells)} ${membersRow(names, cells.length + 1)}
  </tbody>`;
}

function withCommas(count: number): string {
  return count.toLocaleString("en");
}

function describeSource({ source, server }: Person): Content {
  if (server !== undefined) return html`Directory ${isolated(server)}`;
  if (source === "local") return "Local user";
  return source === "saml" ? "SAML" : source;
}

function loginWord({ canLogIn }: Person): Content {
  return canLogIn ? "Yes" : html`<b>${canLogIn === null ? "Maybe" : "No"}</b>`;
}

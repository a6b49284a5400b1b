// The page's only styles. Colour adds to a sign or a word and never stands alone, and text has a contrast of 4.5 or more.

const basics = `
:root {
  --ink: #1b2430; --muted: #525d6b; --line: #d3d9e0; --shade: #f2f4f7; --link: #1a5394;
  --red: #a8231b; --amber: #7a4f00; --green: #1d6b3c; --violet: #55308d;
  color: var(--ink); background: #fff; print-color-adjust: exact; -webkit-print-color-adjust: exact;
  font: 15px/1.45 system-ui, "Segoe UI", Roboto, Helvetica, Arial, sans-serif;
}
* { box-sizing: border-box; }
body { max-width: 78rem; margin: 0 auto; padding: 2rem clamp(.75rem, 3vw, 2.5rem); overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.8rem; line-height: 1.2; }
h2 { margin: 2rem 0 .7rem; padding-bottom: .25rem; font-size: 1.3rem; border-bottom: 2px solid var(--ink); }
h3 { margin: 1.8rem 0 .4rem; font-size: 1.05rem; }
p { margin: .4rem 0; }
header p, section > p, footer, small, .notes, .facts dt, .legend dd { color: var(--muted); }
header p, section > p { max-width: 56rem; }
footer { margin-top: 2rem; padding-top: .5rem; border-top: 1px solid var(--line); }
a { color: var(--link); }
nav { display: flex; flex-wrap: wrap; gap: .2rem 1.4rem; margin-top: .7rem; }
ul { margin: .25rem 0 0; padding-left: 1.5rem; }
dl, dd { margin: 0; }
small { display: block; font-size: .87em; }
bdi { white-space: pre-wrap; }
code, pre { font: .9em/1.4 ui-monospace, Consolas, "DejaVu Sans Mono", monospace; }
pre { margin: .3rem 0; padding: .45rem .7rem; white-space: pre-wrap; background: var(--shade); border-radius: 4px; }
table { width: 100%; margin: .7rem 0; border-spacing: 0; table-layout: fixed; font-size: .92rem; }
caption { padding: .4rem 0; font-weight: 600; text-align: left; }
th, td { padding: .35rem .55rem; text-align: left; vertical-align: top; font-weight: 400; }
thead { position: sticky; top: 0; z-index: 2; }
thead th { font-weight: 600; background: var(--shade); }
tbody th, tbody td { border-top: 1px solid var(--line); }
td p { margin: .1rem 0; }
.members td { padding-top: 0; border-top: 0; }
.names { margin: 0; padding: 0; list-style: none; }
.names li {
  display: inline-block; max-width: 100%; margin: 1px 0; padding: 0 .35rem;
  background: #fff; border: 1px solid var(--line); border-radius: 3px;
}
.facts { display: grid; grid-template-columns: 4.5rem minmax(0, 1fr); gap: .05rem .7rem; font-size: .92rem; }
.tag { padding: 0 .4rem; font-size: .8rem; font-weight: 400; background: var(--shade); white-space: nowrap; }
.notice { margin: .8rem 0; padding: .55rem .9rem; border: 1px solid var(--line); border-radius: 4px; }
.notice .names, .reach .names, .people tr:not(.members) .names { display: inline; }
.notice.unknown { background: #fff9eb; border-color: #d9b96a; }
.notice.support { background: #f6f2fc; border: 2px solid var(--violet); }
.support b { color: var(--violet); }
.notes { font-size: .92rem; }
`;

const signs = `
.sign {
  display: inline-block; flex: none; width: 1.45em; height: 1.45em; line-height: calc(1.45em - 2px);
  font-weight: 700; text-align: center; border: 1px solid transparent; border-radius: 3px;
}
.sign.failed { color: #fff; background: var(--red); border-color: var(--red); }
.sign.unknown { color: var(--amber); background: #ffeab3; border-color: var(--amber); border-radius: 50%; }
.sign.waived { color: var(--link); background: #fff; border-color: var(--link); }
.sign.passed { color: var(--green); }
.sign.cannot-be-met, .sign.does-not-apply { color: var(--muted); }
.status { display: inline-flex; gap: .45em; }
.legend {
  display: grid; grid-template-columns: repeat(auto-fit, minmax(min(23rem, 100%), 1fr));
  gap: .25rem 1rem; margin: .7rem 0; font-size: .85rem;
}
.legend div { display: flex; gap: .5em; }
.legend dt { flex: none; font-weight: 600; }
`;

const summary = `
.verdict { padding: .6rem 1rem; border: 1px solid; border-left-width: 6px; border-radius: 4px; }
.verdict p:first-child { font-size: 1.2rem; font-weight: 600; }
.verdict.failed { background: #fdf4f3; border-color: var(--red); }
.verdict.unknown { background: #fff9eb; border-color: var(--amber); }
.verdict.passed { background: #f1f9f3; border-color: var(--green); }
.figures {
  display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr));
  gap: .8rem; margin: .8rem 0; padding: 0; list-style: none;
}
.figures li { padding: .45rem .9rem; border: 1px solid var(--line); border-radius: 4px; }
.figures b { font-size: 1.6rem; line-height: 1.2; }
.figures span { display: block; color: var(--muted); font-size: .92rem; }
.changes thead th:first-child { width: 17%; }
.changes thead th:last-child { width: 30%; }
.changes tbody th { font-weight: 600; }
.changes tbody th::first-letter { text-transform: uppercase; }
.changes .bad { color: var(--red); }
.changes .good { color: var(--green); }
.changes .doubtful { color: var(--amber); }
.open-rules thead th:first-child { width: 50%; }
.open-rules th, .open-rules td { padding-block: .2rem; vertical-align: baseline; }
`;

const grid = `
.grid { min-width: 66rem; margin: 0; }
.grid .arrays { width: 16%; }
.grid th, .grid td { padding: .25rem 0; text-align: center; vertical-align: middle; background: #fff; }
.grid tbody th, .grid .corner, .grid .members td { padding: .25rem .4rem .25rem 0; text-align: left; }
.grid tbody th, .grid .corner { position: sticky; left: 0; z-index: 1; }
.grid tbody th { font-weight: 600; }
.grid .names { font-weight: 400; }
.grid .members td { padding-top: 0; font-size: .9em; }
.grid .parts th { font-size: .85rem; border-bottom: 1px solid var(--line); }
.grid .rule, .grid .corner { vertical-align: bottom; border-bottom: 1px solid var(--ink); }
.grid .rule, .grid tbody tr:first-child td { border-left: 1px solid #e4e8ed; }
.grid .rule a { display: flex; flex-direction: column; align-items: center; gap: .3rem; color: inherit; text-decoration: none; }
.grid .rule a:hover { color: var(--link); }
.grid .rule span {
  max-height: 12.5rem; writing-mode: vertical-rl; rotate: 180deg;
  font-size: .8rem; font-weight: 400; line-height: 1.1; text-align: left; text-wrap: balance;
}
.grid .rule b { font-size: .8rem; }
.grid .informative { background: var(--shade); }
.grid thead tr :not(.informative) + .informative,
.grid tbody tr:first-child :not(.informative) + .informative { border-left: 2px solid var(--ink); }
.grid tbody:hover tr > * { background: #e9f0f9; }
`;

const details = `
.roles { grid-template-columns: 8.5rem minmax(0, 1fr); }
.people thead th:nth-child(2) { width: 17%; }
.people b:has(bdi) { display: block; }
.people.access thead th:first-child { width: 24%; }
.people.access thead th:nth-child(2) { width: 12%; }
.people.access thead th:nth-child(3) { width: 30%; }
.people.access thead th:last-child { width: 16%; }
.reach { font-size: .92rem; }
.reach div, time { display: inline-block; }
.reach div { max-width: 100%; margin-right: .6rem; }
.many .names { columns: 15rem; }
.many .names li { display: block; margin: 0; padding: 0 0 0 1em; text-indent: -1em; border: 0; break-inside: avoid; }
.identities { margin: 0; padding: 0; list-style: none; columns: 24rem; gap: 3rem; font-size: .92rem; }
.identities li { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem; break-inside: avoid; }
.results thead th:first-child { width: 10.5rem; }
.results thead th:last-child { width: 32%; }
.remedy th, .remedy td { border-top: 0; }
.remedy th { color: var(--muted); }
.certificates thead th:nth-child(-n + 2) { width: 14%; }
.certificates thead th:last-child { width: 22%; }
.certificates td b { display: block; }
.certificates .support > * { background: #f6f2fc; border-block: 2px solid var(--violet); }
.certificates .urgent { color: var(--red); font-weight: 700; }
.certificates code { word-break: break-all; }
.place .names { display: inline; }
.place small { display: inline-block; }
.timeline { min-width: 54rem; }
.timeline thead td { width: 17%; }
.timeline thead th { padding: .2rem 0; font-size: .82rem; font-weight: 400; text-align: center; vertical-align: bottom; }
.timeline thead b { display: block; }
.timeline thead .past, .timeline thead .years { width: 7%; }
.timeline tbody th { padding-left: 0; vertical-align: middle; border: 0; }
.timeline tbody td {
  height: 2.8rem; padding: 0; text-align: center; vertical-align: middle; border: 0; border-left: 1px solid #e4e8ed;
  background: linear-gradient(#8994a2, #8994a2) center / 100% 1px no-repeat;
}
.timeline tbody .past { background-color: #fdf4f3; }
.timeline tbody .years { background-color: var(--shade); }
.timeline tr .past + .month { border-left: 2px solid var(--ink); }
.timeline tr .month + .years { border-left: 1px dashed var(--ink); }
.mark {
  display: inline-block; min-width: 1.9em; padding: 0 .25em; line-height: calc(1.9em - 4px); font-weight: 600;
  white-space: nowrap; background: #fff; border: 2px solid var(--link); border-radius: 1em;
}
.past .mark { color: #fff; background: var(--red); border-color: var(--red); }
.timeline .support th { color: var(--violet); font-weight: 600; }
.support .mark {
  min-width: 2.6em; line-height: 2.6em; color: #fff; background: var(--violet); border: 0; border-radius: 0;
  clip-path: polygon(50% 0, 100% 50%, 50% 100%, 0 50%);
}
`;

// A head can stick to the window only while no box around it scrolls, so wide tables get such a box only when they must.
const narrowWindows = `
@media screen and (max-width: 1100px) {
  .scrolls { max-height: 92vh; overflow: auto; }
  .grid .arrays { width: 8.5rem; }
  .grid .members .names { position: sticky; left: 0; max-width: 88vw; }
}
@media screen and (max-width: 600px) {
  :root { font-size: 14px; }
  th, td { padding-inline: .25rem; }
  .legend div { flex-wrap: wrap; }
  .results thead th:first-child { width: 6.5rem; }
  .people thead th:nth-child(2), .certificates thead th:nth-child(-n + 2) { width: 23%; }
}
`;

const paper = `
@page {
  margin: 14mm 12mm 16mm;
  @bottom-left { content: "Access and hardening review"; font: 8pt sans-serif; color: #525d6b; }
  @bottom-right { content: "Page " counter(page) " of " counter(pages); font: 8pt sans-serif; color: #525d6b; }
}
@media print {
  :root { font-size: 9pt; }
  body { max-width: none; padding: 0; }
  nav { display: none; }
  a { color: inherit; text-decoration: none; }
  thead, .grid tbody th, .grid .corner { position: static; }
  thead, tr, .verdict, .figures, .legend, .facts, .timeline, .grid tbody, #rules article { break-inside: avoid; }
  section > p, #grid, .many, .notice { break-inside: avoid; }
  h2, h3, caption, thead, section > p, .legend, .facts, article > .names, .reach, #certificates .notice { break-after: avoid; }
  .changes tr { break-inside: auto; }
  .members, .remedy, footer { break-before: avoid; }
  .grid, .timeline { min-width: 0; }
  th, td { padding-block: .2rem; }
  .certificates thead th:last-child { width: 17%; }
  .certificates tr > :nth-child(3) { padding-inline: 0; }
  .certificates code { font-size: 1em; }
  .certificates small:has(code) { font-size: .76em; }
  .grid .arrays { width: 15%; }
  .many .names { line-height: 1.2; }
  /* Chromium repeats a table's head on each page only if it is less than a quarter of the page high. */
  .grid .rule span { max-height: 13.5rem; font-size: .76rem; line-height: 1; }
  .grid th, .grid td, .grid tbody th { padding-block: .1rem; }
}
`;

export const styleSheet = [basics, signs, summary, grid, details, narrowWindows, paper].join("");

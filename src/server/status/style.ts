// A module, so that the compiler alone puts it in the package.
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --well: #f1f3f6; --rule: #dde1e7; --edge: #858f9e;
  --text: #1a202b; --muted: #586273; --accent: #1a5fb4;
  --good: #17663a; --good-ground: #e0f4e7;
  --warn: #7a4b00; --warn-ground: #fdf0d2;
  --bad: #a81f1f; --bad-ground: #fde7e5;
  --gutter: max(1rem, 50vw - 34rem);
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #101318; --card: #191d25; --well: #232934; --rule: #2e3542; --edge: #6d788a;
    --text: #e5e9f0; --muted: #9fa9b9; --accent: #7fb4f5;
    --good: #7ad9a0; --good-ground: #163324;
    --warn: #f0c469; --warn-ground: #382b0f;
    --bad: #ffa199; --bad-ground: #411c1b;
  }
}

* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--text); font: 0.9375rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1, h2, h3, p, dl, dd, ul, ol, figure { margin: 0; padding: 0; }
h1 { font-size: 1.5rem; }
h2 { font-size: 1.125rem; }
h3 { font-size: 1rem; }
a { color: var(--accent); }
code { font: 0.8125rem/1.5 ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace; white-space: pre-wrap; }
small, .muted { color: var(--muted); }
time { white-space: nowrap; }
dd .muted { font-size: 0.8125rem; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
.unseen, .skip:not(:focus) { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
.skip { position: absolute; top: 0.5rem; left: 0.5rem; z-index: 2; }

button, .button, input, select {
  min-height: 2rem; padding: 0.25rem 0.75rem; border: 1px solid var(--edge); border-radius: 6px;
  background: var(--card); color: inherit; font: inherit;
}
button, .button { font-size: 0.875rem; text-decoration: none; white-space: nowrap; cursor: pointer; }
button:hover, .button:hover { border-color: var(--accent); }
button.primary { border-color: var(--accent); background: var(--accent); color: var(--card); font-weight: 600; }

.masthead {
  display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem 0.75rem; padding: 0.625rem var(--gutter);
  border-bottom: 1px solid var(--rule); background: var(--card);
}
.brand { display: flex; align-items: center; gap: 0.375rem; color: inherit; font-size: 1.0625rem; font-weight: 700; text-decoration: none; }
.masthead nav { display: flex; flex-wrap: wrap; margin-left: auto; }
.masthead nav a { padding: 0.3125rem 0.625rem; border-radius: 6px; color: var(--muted); text-decoration: none; }
.masthead nav a:hover, .masthead nav [aria-current] { background: var(--well); color: var(--text); }
main, section { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.75rem; }
main { gap: 1rem; padding: 1.25rem var(--gutter) 4rem; }
section + section { margin-top: 0.75rem; }
.title { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; gap: 0 1rem; }
.count { margin-left: 0.25rem; color: var(--muted); font-weight: 400; }

.good { --ink: var(--good); --ground: var(--good-ground); }
.warn { --ink: var(--warn); --ground: var(--warn-ground); }
.bad { --ink: var(--bad); --ground: var(--bad-ground); }
.plain { --ink: var(--muted); --ground: var(--well); }
.badge {
  display: inline-block; padding: 0.0625rem 0.5rem; border-radius: 0.75rem;
  background: var(--ground); color: var(--ink); font-size: 0.75rem; font-weight: 600;
}
.notice { gap: 0.25rem; padding: 0.75rem 1rem; border: 1px solid var(--ink); border-radius: 8px; background: var(--ground); }
.notice h2, .notice summary { color: var(--ink); font-size: 1rem; font-weight: 600; }
.notice li { margin-top: 0.5rem; }
summary { cursor: pointer; }
.toasts { position: fixed; right: 1rem; bottom: 1rem; display: grid; gap: 0.5rem; margin-left: 1rem; }
.empty { padding: 0.875rem 1rem; border: 1px dashed var(--edge); border-radius: 8px; color: var(--muted); }
.pager { display: flex; align-items: center; gap: 0.5rem; }
.pager span { margin-right: auto; }

.card { padding: 1rem; border: 1px solid var(--rule); border-radius: 8px; background: var(--card); }
.card > header { display: flex; flex-wrap: wrap; align-items: center; gap: 0.25rem 0.5rem; margin-bottom: 0.625rem; }
.facts { display: grid; grid-template-columns: 9.5rem minmax(0, 1fr); align-items: baseline; gap: 0.375rem 1rem; }
dt, th { color: var(--muted); font-size: 0.8125rem; font-weight: 400; }
.list, .checks { list-style: none; }
.checks li { display: grid; grid-template-columns: 4.25rem minmax(0, 1fr); align-items: baseline; gap: 0.5rem; }
.checks li + li, .copyable + .copyable { margin-top: 0.25rem; }
.checks .badge { text-align: center; }
.copyable { display: flex; align-items: baseline; gap: 0.5rem; padding: 0.25rem 0.25rem 0.25rem 0.625rem; border-radius: 8px; background: var(--well); }
.copyable code { flex: 1; }
.copyable button, #pause { min-width: 4.75rem; }

table { width: 100%; border-collapse: collapse; }
table + .facts { margin-top: 0.75rem; }
th, td { padding: 0.375rem 1rem 0.375rem 0; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: baseline; }
th, td .badge { white-space: nowrap; }
th:first-child { width: 10.5rem; }
.records { padding-block: 0.25rem; }
.records th:first-child { width: 36%; }
.records td:is(:nth-child(2), :nth-child(3)) { width: 1%; font-size: 0.8125rem; white-space: nowrap; }
.records td:nth-child(2) { color: var(--muted); }
.records td:nth-child(3) { font-weight: 600; }
.records tbody tr:last-child, .records tr:last-child td { border-bottom: 0; }
.search { display: flex; flex-wrap: wrap; align-items: end; gap: 0.75rem; }
.search label { display: grid; flex: 1 1 8rem; color: var(--muted); font-size: 0.8125rem; }
.search .wide { flex: 3 1 16rem; }
.search :is(input, select) { width: 100%; height: 2.25rem; color: var(--text); font-size: 1rem; }
.search button, .search .tick { height: 2.25rem; }
.search .tick { display: flex; flex: 0 1 auto; align-items: center; gap: 0.375rem; }
.search .tick input { width: 1rem; margin: 0; accent-color: var(--accent); }

.readings { display: flex; flex-wrap: wrap; align-items: start; gap: 0.75rem 2.5rem; margin-bottom: 0.75rem; }
.figures { display: flex; flex-wrap: wrap; gap: 0.25rem 2rem; font-variant-numeric: tabular-nums; }
.figures.large dd { font-size: 1.5rem; font-weight: 600; line-height: 1.2; }
.axis { display: flex; justify-content: space-between; color: var(--muted); font-size: 0.75rem; }
.chart { display: block; width: 100%; height: 6rem; margin: 0.125rem 0; overflow: visible; }
.chart * { vector-effect: non-scaling-stroke; }
.chart path { stroke: var(--rule); }
.chart polygon { fill: var(--accent); opacity: 0.15; }
.chart polyline { fill: none; stroke: var(--accent); stroke-width: 1.5; stroke-linejoin: round; }

.beside { display: flex; align-items: start; gap: 1.5rem; }
.beside > div { flex: 1; min-width: 0; }
.qr { flex: none; width: 10rem; color: var(--muted); font-size: 0.8125rem; text-align: center; }
/* Scanners need dark modules on a light ground, whatever the theme. */
.qr svg { display: block; border: 1px solid var(--rule); border-radius: 6px; background: #fff; fill: #000; shape-rendering: crispEdges; forced-color-adjust: none; }

/* Each branch hangs from its parent's trunk (::before) and ends in an arrow (::after, and the node's ::before). */
.chain { --reach: 1.25rem; --level: 1.125rem; }
.chain + .chain { margin-top: 1rem; }
.chain ol { list-style: none; }
.chain li { position: relative; padding: 0.5rem 0 0 var(--reach); }
.chain li::before, .chain li::after, .chain li > .node::before { content: ""; position: absolute; }
.chain li::before { top: 0; bottom: 0; left: 0; border-left: 1px solid var(--edge); }
.chain li:last-child::before { height: calc(var(--level) + 0.5rem); }
.chain li::after { top: calc(var(--level) + 0.5rem); left: 0; width: var(--reach); border-top: 1px solid var(--edge); }
.chain li > .node::before { top: calc(var(--level) - 4.5px); left: -7px; border: 4px solid transparent; border-left: 6px solid var(--edge); border-right: 0; }
.chain ol { margin-left: 0.625rem; }
.chain ol ol ol ol ol { --reach: 0.5rem; margin-left: 0.125rem; }
.node { position: relative; display: grid; justify-items: start; padding: 0.3125rem 0.625rem; border: 1px solid var(--rule); border-radius: 6px; background: var(--well); }
.node small { font-size: 0.75rem; }
.node small strong { margin-right: 0.25rem; color: var(--accent); }
.node .plain { background: var(--card); }
.node.start { width: fit-content; border-color: var(--accent); background: none; color: var(--accent); font-size: 0.8125rem; }
.node.server { border-color: var(--good); background: var(--good-ground); }

@media (min-width: 60rem) {
  .card > header a { margin-left: auto; }
  .masthead { position: sticky; top: 0; z-index: 1; }
  html { scroll-padding-top: 4.5rem; }
  /* Where there is room, the first three levels run from left to right. */
  .chain > ol > li, .chain > ol > li > ol > li { display: flex; align-items: start; }
  .chain > ol > li > .node { flex: 0 0 27%; }
  .chain > ol > li > ol > li > .node { flex: 0 0 50%; }
  .chain > ol > li > ol, .chain > ol > li > ol > li > ol { position: relative; flex: 1; min-width: 0; margin: -0.5rem 0 0 1rem; }
  .chain > ol > li > ol > li:first-child::before, .chain > ol > li > ol > li > ol > li:first-child::before { top: calc(var(--level) + 0.5rem); }
  .chain > ol > li > ol > li:only-child::before, .chain > ol > li > ol > li > ol > li:only-child::before { display: none; }
  .chain > ol > li > ol > li:first-child::after, .chain > ol > li > ol > li > ol > li:first-child::after { left: -1rem; width: calc(var(--reach) + 1rem); }
}

@media (max-width: 44rem) {
  .masthead nav { flex-basis: 100%; justify-content: space-between; margin: 0 -0.3125rem; font-size: 0.8125rem; }
  .masthead nav a { padding-inline: 0.3125rem; }
  .card { padding-inline: 0.75rem; }
  .facts { display: block; }
  .facts dd + dt { margin-top: 0.5rem; }
  .beside { flex-direction: column; align-items: stretch; gap: 0.75rem; }
  .qr { align-self: center; }
  .figures { column-gap: 1.25rem; }
  .chain { --reach: 0.875rem; }
  /* A row becomes a few lines of labelled values. */
  thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
  table, thead, tbody { display: block; }
  tbody tr { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0.125rem 0.875rem; padding: 0.5rem 0; border-bottom: 1px solid var(--rule); }
  td { padding: 0; border: 0; }
  td + td::before { content: attr(data-label) " " / ""; color: var(--muted); font-size: 0.8125rem; }
  .records td:is(:nth-child(2), :nth-child(3)) { width: auto; }
  .records td:is(:nth-child(3), :nth-child(4))::before { content: none; }
  .records td:first-child { flex-basis: 100%; }
  .records td:first-child code { font-weight: 600; }
}
`;

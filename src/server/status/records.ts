import { type Content, type Html, html } from "../../html/html.js";
import { changedQuery, code, countedInGroups, empty, type PagerLinks, pager, table } from "../../html/widgets.js";
import { hostText } from "../../wire/name.js";
import { formatType, parseType } from "../../wire/rdata/registry.js";
import { layout } from "./layout.js";
import { findRecords, type Place, type Results, type Search, type Source, sourcesOf } from "./record-search.js";
import type { View } from "./view.js";

const MAX_WORDS = 10;
const MAX_SUGGESTED_ZONES = 100;
const BEGINNING: Place = [0, 0, 0];

export async function recordsPage(view: View): Promise<Html> {
  const sources = sourcesOf(view.snapshot);
  const search = readSearch(view, sources);
  const results = await findRecords(search, view);
  const links = linksAround(search, results, view.query);
  const rows = results.rows.map(({ name, ttl, type, data }) => [code(name), ttl, type, code(data)]);
  const onward = search.direction > 0 ? links.next : links.previous;
  return layout(
    view,
    "Records",
    html`${searchForm(view, search, sources)}
      ${results.isOutOfTime && html`<p class="notice warn">There is more to search. <a href="${onward}">Keep searching</a></p>`}
      ${rows.length > 0 && html`<div class="card records">${table("Records", ["Name", "TTL", "Type", "Data"], rows)}</div>`}
      ${rows.length === 0 && !results.isOutOfTime && empty(whyNone(search))}
      ${pager("Pages of records", links, `${countedInGroups(rows.length, "record")} on this page`)}`,
  );
}

function readSearch({ query, snapshot }: View, sources: readonly Source[]): Search {
  const zone = (query.get("zone") ?? "")
    .trim()
    .toLowerCase()
    .replace(/(.)\.$/, "$1");
  const before = readPlace(query.get("before"));
  return {
    sources: zone ? sources.filter(({ origin }) => hostText(origin).toLowerCase() === zone) : sources,
    words: (query.get("q") ?? "").toLowerCase().match(/\S+/g)?.slice(0, MAX_WORDS) ?? [],
    type: parseType(query.get("type") ?? "", snapshot.settings.codePoints),
    withDnssec: query.has("dnssec"),
    start: before ?? readPlace(query.get("from")) ?? BEGINNING,
    direction: before ? -1 : 1,
  };
}

function readPlace(text: string | null): Place | undefined {
  const [, source, node, record] = /^(\d{1,9})\.(\d{1,9})\.(\d{1,9})$/.exec(text ?? "")?.map(Number) ?? [];
  return source === undefined ? undefined : [source, node, record];
}

function linksAround({ start, direction }: Search, { rest }: Results, query: URLSearchParams): PagerLinks {
  const [before, from] = direction > 0 ? [start === BEGINNING ? undefined : start, rest] : [rest, start];
  return {
    previous: before && changedQuery(query, { before: before.join("."), from: undefined }),
    next: from && changedQuery(query, { from: from.join("."), before: undefined }),
  };
}

function whyNone({ sources, start }: Search): string {
  if (sources.length === 0) return "No such zone is served.";
  return start === BEGINNING ? "No record matches." : "No further record matches.";
}

function searchForm({ query, survey, snapshot }: View, search: Search, sources: readonly Source[]): Html {
  const { codePoints } = snapshot.settings;
  const chosen = search.type === undefined ? undefined : formatType(search.type, codePoints);
  const types = new Set([...survey.types].map((type) => formatType(type, codePoints)).concat(chosen ?? []));
  const option = (type: string): Content => html`<option ${type === chosen && "selected"}>${type}</option>`;
  const zones = sources.slice(0, MAX_SUGGESTED_ZONES).map(({ origin }) => html`<option value="${hostText(origin)}">`);
  const verbatim = html`autocapitalize="none" autocomplete="off" spellcheck="false"`;
  return html`<form class="search" role="search" action="/records">
    <label class="wide">Name or data <input type="search" name="q" value="${query.get("q") ?? ""}" ${verbatim}></label>
    <label>Zone <input name="zone" list="origins" placeholder="Any" value="${query.get("zone") ?? ""}" ${verbatim}></label>
    <datalist id="origins">${zones}</datalist>
    <label>Type <select name="type"><option value="">Any</option>${[...types].sort().map(option)}</select></label>
    <label class="tick"><input type="checkbox" name="dnssec" ${search.withDnssec && "checked"}> RRSIG and NSEC</label>
    <button class="primary">Search</button>
  </form>`;
}

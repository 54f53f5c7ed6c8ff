import { type Content, type Html, html } from "../../html/html.js";
import { changedQuery, empty, numberText, pager } from "../../html/widgets.js";
import type { View } from "./view.js";

const CARDS_A_PAGE = 10;

interface PagedSection<Item> {
  /** The anchor, and the query parameter that holds the page number. */
  readonly id: string;
  readonly title: string;
  readonly items: readonly Item[];
  readonly whenEmpty: string;
  /** Called only for the items on the page shown. */
  draw(item: Item): Content | Promise<Content>;
}

export async function section<Item>({ query, pace }: View, parts: PagedSection<Item>): Promise<Html> {
  const { id, title, items, whenEmpty, draw } = parts;
  const lastPage = Math.max(Math.ceil(items.length / CARDS_A_PAGE), 1);
  const page = Math.min(Math.max(Math.trunc(Number(query.get(id))) || 1, 1), lastPage);
  const first = (page - 1) * CARDS_A_PAGE;
  const cards: Content[] = [];
  for (const item of items.slice(first, first + CARDS_A_PAGE)) {
    if (pace.isDue) await pace.giveWay();
    cards.push(await draw(item));
  }
  const linkTo = (other: number): string | undefined =>
    other >= 1 && other <= lastPage ? `${changedQuery(query, { [id]: String(other) })}#${id}` : undefined;
  const position = `${numberText(first + 1)} to ${numberText(first + cards.length)} of ${numberText(items.length)}`;
  return html`<section id="${id}" aria-label="${title}">
    <h2>${title} <span class="count">${numberText(items.length)}</span></h2>
    ${items.length === 0 ? empty(whenEmpty) : cards}
    ${pager(`Pages of ${title}`, { previous: linkTo(page - 1), next: linkTo(page + 1) }, position)}
  </section>`;
}

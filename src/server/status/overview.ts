import { agentsSection } from "./agents.js";
import { dotsSection } from "./dots.js";
import { type Html, html } from "./html.js";
import { layout } from "./layout.js";
import { odarSection } from "./odar.js";
import { queriesSection } from "./queries.js";
import { resolversSection } from "./resolvers.js";
import type { View } from "./view.js";
import { timestamp } from "./widgets.js";
import { zonesSection } from "./zones.js";

const SECTIONS = [queriesSection, zonesSection, agentsSection, resolversSection, dotsSection, odarSection];

export async function overviewPage(view: View): Promise<Html> {
  const sections: Html[] = [];
  for (const draw of SECTIONS) sections.push(await draw(view));
  const { at, error } = view.status.lastReload;
  const loaded = !error && html`<p class="muted">Sources read at ${timestamp(at)}</p>`;
  return layout(view, "Status", html`<div class="title"><h1>Status</h1>${loaded}</div>${sections}`);
}

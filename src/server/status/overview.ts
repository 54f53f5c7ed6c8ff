import { agentsSection } from "./agents.js";
import { dotsSection } from "./dots.js";
import type { Html } from "./html.js";
import { layout } from "./layout.js";
import { odarSection } from "./odar.js";
import { queriesSection } from "./queries.js";
import { resolversSection } from "./resolvers.js";
import type { View } from "./view.js";
import { zonesSection } from "./zones.js";

const SECTIONS = [queriesSection, zonesSection, agentsSection, resolversSection, dotsSection, odarSection];

export async function overviewPage(view: View): Promise<Html> {
  const sections: Html[] = [];
  for (const draw of SECTIONS) sections.push(await draw(view));
  return layout(view, "Status", sections);
}

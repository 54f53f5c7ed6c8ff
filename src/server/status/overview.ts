import type { Html } from "../../html/html.js";
import { agentsSection } from "../../profiles/agents/status.js";
import { dotsSection } from "../../profiles/dots/status.js";
import { odarSection } from "../../profiles/odar/status.js";
import { resolversSection } from "../../profiles/resolvers/status.js";
import { layout } from "./layout.js";
import { queriesSection } from "./queries.js";
import type { View } from "./view.js";
import { zonesSection } from "./zones.js";

const SECTIONS = [queriesSection, zonesSection, agentsSection, resolversSection, dotsSection, odarSection];

export async function overviewPage(view: View): Promise<Html> {
  const sections: Html[] = [];
  for (const draw of SECTIONS) sections.push(await draw(view));
  return layout(view, "Status", sections);
}

import { type Content, type Html, html } from "../../html/html.js";
import { badge, card, code, hostText, muted } from "../../html/widgets.js";
import { section } from "../../server/status/section.js";
import type { Survey } from "../../server/status/survey.js";
import type { View } from "../../server/status/view.js";
import type { Name } from "../../wire/name.js";
import { ChainTracer, chainStarts, type Step } from "./chain-tree.js";
import { BASE_DOTS, CALL_HOME, type DotsService } from "./channels.js";

const ENDS: Readonly<Record<NonNullable<Step["end"]>, Html>> = {
  elsewhere: badge("plain", "Not in these zones"),
  missing: badge("bad", "Leads nowhere"),
  loop: badge("bad", "Loops"),
  invalid: badge("bad", "Not S-NAPTR"),
  "too-large": badge("warn", "More than can be drawn"),
};

export function dotsSection(view: View): Promise<Html> {
  const { snapshot, survey } = view;
  const declared = snapshot.summaries.dots.map(({ domain }) => domain);
  return section(view, {
    id: "dots",
    title: "DOTS",
    items: chainStarts(declared, survey),
    whenEmpty: "No DOTS server is published. List a domain under `dots`.",
    draw: (domain) =>
      card(
        hostText(domain),
        muted("from the top, in the order that clients try"),
        [BASE_DOTS, CALL_HOME].map((service) => diagram(domain, service, survey)),
      ),
  });
}

/** Nested lists, which the style sheet draws as boxes and arrows, and which a screen reader can walk. */
function diagram(domain: Name, service: DotsService, survey: Survey): Content {
  const { next, end } = new ChainTracer(survey, service).trace(domain);
  if (!next) return undefined;
  return html`<figure class="chain" aria-label="The ${service.tag} chain of ${hostText(domain)}">
    <figcaption class="node start"><strong>${service.tag}</strong> ${end && ENDS[end]}</figcaption>
    ${branches(next)}
  </figure>`;
}

function branches(steps: readonly Step[] = []): Content {
  return steps.length > 0 && html`<ol>${steps.map((step) => html`<li>${node(step)}${branches(step.next)}</li>`)}</ol>`;
}

function node({ record, protocol, target, addresses, end }: Step): Html {
  return html`<div class="node ${addresses && "server"}">
    <small>${protocol && html`<strong>${protocol}</strong>`} ${record}</small>
    ${code(target)}
    ${addresses && html`<small>${addresses.join(", ")}</small>`}
    ${end && ENDS[end]}
  </div>`;
}

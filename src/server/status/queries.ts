import { type Html, html } from "../../html/html.js";
import { numberText } from "../../html/widgets.js";
import { SAMPLES } from "./query-rate.js";
import type { View } from "./view.js";

/** The parts of the chart that change. The browser asks for them each second. */
export interface Chart {
  /** By the id of the element that shows each. */
  readonly texts: Readonly<Record<"rate" | "peak" | "total" | "transports" | "outcomes" | "scale", string>>;
  readonly line: string;
  readonly area: string;
}

const WIDTH = SAMPLES - 1;
const HEIGHT = 100;

export function chartOf({ rate: { rates, total }, status }: Pick<View, "rate" | "status">): Chart {
  const peak = Math.max(0, ...rates);
  const scale = roundUp(peak);
  const left = SAMPLES - rates.length;
  const line = rates.map((rate, index) => `${left + index},${(HEIGHT * (1 - rate / scale)).toFixed(1)}`).join(" ");
  const breakdown = (by: "transport" | "rcode"): string => {
    const sums = new Map<string, number>();
    for (const each of status.queries.totals) sums.set(each[by], (sums.get(each[by]) ?? 0) + each.count);
    const largestFirst = [...sums].sort(([, a], [, b]) => b - a);
    return largestFirst.map(([key, sum]) => `${key.toUpperCase()}\u00a0${numberText(sum)}`).join(" · ") || "None yet";
  };
  const texts = {
    rate: numberText(Math.round(rates.at(-1) ?? 0)),
    peak: numberText(Math.round(peak)),
    total: numberText(total),
    transports: breakdown("transport"),
    outcomes: breakdown("rcode"),
    scale: `${numberText(scale)}/s`,
  };
  return { texts, line, area: `${left},${HEIGHT} ${line} ${WIDTH},${HEIGHT}` };
}

/** To 10, 20, 50, 100 and so on. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 10)));
  return power * ([1, 2, 5].find((factor) => power * factor >= value) ?? 10);
}

export function queriesSection(view: View): Html {
  const { texts, line, area } = chartOf(view);
  const figure = (term: string, id: keyof Chart["texts"]): Html =>
    html`<div><dt>${term}</dt><dd id="${id}">${texts[id]}</dd></div>`;
  return html`<section id="queries" aria-label="Queries">
    <div class="title"><h2>Queries</h2><button type="button" id="pause" hidden>Pause</button></div>
    <div class="card">
      <div class="readings">
        <dl class="figures large">${[figure("Per second", "rate"), figure("Peak", "peak"), figure("Total", "total")]}</dl>
        <dl class="figures">${[figure("By transport", "transports"), figure("By response", "outcomes")]}</dl>
      </div>
      <div class="axis" aria-hidden="true"><span id="scale">${texts.scale}</span></div>
      <svg class="chart" role="img" aria-label="Queries a second over the last five minutes"
        viewBox="0 0 ${WIDTH} ${HEIGHT}" preserveAspectRatio="none">
        <path d="${[0, HEIGHT / 2, HEIGHT].map((y) => `M0 ${y}H${WIDTH}`)}"/>
        <polygon id="area" points="${area}"/><polyline id="line" points="${line}"/>
      </svg>
      <div class="axis" aria-hidden="true"><span>5 minutes ago</span><span>now</span></div>
    </div>
  </section>`;
}

import { type Content, type Html, html } from "../../html/html.js";
import { badge, timestamp } from "../../html/widgets.js";
import { notices } from "./notices.js";
import type { View } from "./view.js";

export const ICON = html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="none" stroke="#3b82d6"
  stroke-width="3" stroke-linecap="round"><path d="M4 20h.1M4 12a8 8 0 0 1 8 8M4 4a16 16 0 0 1 16 16"/></svg>`;

export function layout(view: View, title: "Status" | "Records", content: Content): Html {
  const { at, error } = view.status.lastReload;
  const sections = view.survey.sections.map(({ key, section }) => [section.title, `/#${key}`]);
  const links = [["Zones", "/#zones"], ...sections, ["Records", "/records"]].map(
    ([label, target]) => html`<a href="${target}" ${label === title && html`aria-current="page"`}>${label}</a>`,
  );
  return html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${title} · zonecast</title>
  <link rel="icon" href="/status/icon.svg">
  <link rel="stylesheet" href="/status/style.css">
  <script type="module" src="/status/browser.js"></script>
</head>
<body data-builds="${view.builds}">
  <a class="skip button" href="#content">Skip to the content</a>
  <header class="masthead">
    <a class="brand" href="/"><img src="/status/icon.svg" alt="" width="20" height="20">zonecast</a>
    ${serverState(view)}
    <nav aria-label="Sections">${links}</nav>
  </header>
  <main id="content">
    <div class="title">
      <h1>${title}</h1>
      ${!error && html`<p class="muted">Sources read at ${timestamp(at)}</p>`}
    </div>
    ${notices(view)}
    ${content}
  </main>
  <div class="toasts" role="status">
    <p id="unreachable" class="notice bad" hidden>The server does not answer.</p>
    <p id="outdated" class="notice warn" hidden>This page is out of date. <button type="button" id="refresh">Refresh</button></p>
    <p id="spoken" class="unseen"></p>
  </div>
</body>
</html>
`;
}

function serverState({ status, snapshot }: View): Html {
  const reason = status.whyNotReady(snapshot);
  if (reason !== undefined) return badge("bad", `Not ready: ${reason}`);
  return status.lastReload.error ? badge("warn", "Serving older data") : badge("good", "Serving");
}

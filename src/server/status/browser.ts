// Runs in the browser. It keeps the chart live and works the buttons: everything else needs no script.
import type { Pulse } from "./routes.js";

// The part of the DOM in use. TypeScript's own DOM library would apply to all of the server's code too.
interface Element {
  hidden: boolean;
  textContent: string | null;
  readonly previousElementSibling: Element;
  getAttribute(name: string): string | null;
  setAttribute(name: string, value: string): void;
  addEventListener(type: "click", listener: () => void): void;
}
declare const document: {
  readonly hidden: boolean;
  readonly body: Element;
  getElementById(id: string): Element | null;
  querySelectorAll(selector: string): Iterable<Element>;
  getSelection(): { selectAllChildren(element: Element): void } | null;
  execCommand(command: "copy"): boolean;
};
declare const navigator: { readonly clipboard: { writeText(text: string): Promise<void> } };
declare const location: { reload(): void };

const INTERVAL = 1000;
const TIMEOUT = 5000;
const CONFIRMATION_TIME = 2000;

let isPaused = false;

function setText(id: string, text: string): void {
  const element = document.getElementById(id);
  if (element && element.textContent !== text) element.textContent = text;
}

function setShown(id: string, isShown: boolean): void {
  const element = document.getElementById(id);
  if (element) element.hidden = !isShown;
}

function onClick(selector: string, action: (button: Element) => unknown): void {
  for (const button of document.querySelectorAll(selector)) {
    button.hidden = false;
    button.addEventListener("click", () => action(button));
  }
}

async function update(): Promise<void> {
  const response = await fetch("/status/pulse.json", { signal: AbortSignal.timeout(TIMEOUT) });
  const { texts, line, area, builds } = (await response.json()) as Pulse;
  for (const [id, text] of Object.entries(texts)) setText(id, text);
  document.getElementById("line")?.setAttribute("points", line);
  document.getElementById("area")?.setAttribute("points", area);
  setShown("outdated", String(builds) !== document.body.getAttribute("data-builds"));
}

async function keepUpdating(): Promise<void> {
  try {
    if (!isPaused && !document.hidden) await update();
    setShown("unreachable", false);
  } catch {
    setShown("unreachable", true);
  }
  setTimeout(keepUpdating, INTERVAL);
}

async function copy(source: Element): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(source.textContent ?? "");
    return true;
  } catch {
    // Over plain HTTP, only loopback has the clipboard API.
    document.getSelection()?.selectAllChildren(source);
    return document.execCommand("copy");
  }
}

onClick(".copyable button", async (button) => {
  const outcome = (await copy(button.previousElementSibling)) ? "Copied" : "Selected";
  button.textContent = outcome;
  setText("spoken", outcome);
  setTimeout(() => {
    button.textContent = "Copy";
    setText("spoken", "");
  }, CONFIRMATION_TIME);
});
onClick("#pause", (button) => {
  isPaused = !isPaused;
  button.textContent = isPaused ? "Resume" : "Pause";
});
onClick("#refresh", () => location.reload());
setTimeout(keepUpdating, INTERVAL);

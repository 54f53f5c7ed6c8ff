// What needs the operator's attention: a failed reload, and the warnings about what is in service.

import type { Failure } from "../../build/snapshot.js";
import { InputError, type Problem, UserError } from "../../common/problems.js";
import { type Content, type Html, html } from "../../html/html.js";
import { code, countedInGroups, list, muted, timestamp, withCode } from "../../html/widgets.js";
import { describePartFailure } from "../failures.js";
import type { View } from "./view.js";

const MAX_LISTED = 20;
/** Long enough for a 128-bit key. */
const BASE64_RUN = /[A-Za-z0-9+/]{20,}=*/g;

export function notices({ status, snapshot }: View): Content {
  const { error, at } = status.lastReload;
  const { warnings, failures } = snapshot;
  return [
    error &&
      html`<section class="notice bad" aria-labelledby="failure">
        <h2 id="failure">The last reload failed</h2>
        <p>It was tried at ${timestamp(at)}. The last good data is still in service.</p>
        ${describeError(error)}
      </section>`,
    failures.length > 0 &&
      html`<section class="notice bad" aria-labelledby="failed-parts">
        <h2 id="failed-parts">${countedInGroups(failures.length, "part")} of the sources cannot be used</h2>
        ${failures.slice(0, MAX_LISTED).map(describePart)}
        ${failures.length > MAX_LISTED && html`<p>${muted(`The log has ${failures.length - MAX_LISTED} more.`)}</p>`}
      </section>`,
    warnings.length > 0 &&
      html`<details class="notice warn">
        <summary>${countedInGroups(warnings.length, "warning")} about the data in service</summary>${problemList(warnings)}
      </details>`,
  ];
}

function describePart(failure: Failure): Html {
  const sentence = describePartFailure(failure);
  return html`<p>${sentence[0].toUpperCase()}${sentence.slice(1)}.</p>${problemList(failure.errors)}`;
}

function describeError(error: Error): Content {
  if (error instanceof InputError) return problemList(error.problems.filter(({ severity }) => severity === "error"));
  return list([explanation(error.message, error instanceof UserError ? error.remedy : undefined)]);
}

function problemList(problems: readonly Problem[]): Content {
  const items = problems.slice(0, MAX_LISTED).map(({ file, line, cause, remedy }) => {
    return html`${code(line === undefined ? file : `${file}:${line}`)} ${explanation(cause, remedy)}`;
  });
  const rest = problems.length - items.length;
  return list(rest > 0 ? [...items, muted(`The log has ${rest} more.`)] : items);
}

function explanation(cause: string, remedy: string | undefined): Html {
  return html`<div>${withoutKeys(cause)}</div>${remedy && html`<div class="muted">Fix: ${withoutKeys(remedy)}</div>`}`;
}

/** A message quotes the text that it could not read, and a slip of the hand can put a secret there. */
function withoutKeys(message: string): Content {
  // Names and most paths are in one letter case.
  return withCode(message.replace(BASE64_RUN, (run) => (/[A-Z]/.test(run) && /[a-z]/.test(run) ? "[hidden]" : run)));
}

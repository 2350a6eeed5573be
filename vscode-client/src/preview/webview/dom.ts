// Small helpers. Text of the user's is only ever set as text.
import type { Intent } from "../messages";

declare function acquireVsCodeApi(): { postMessage(intent: Intent): void };

const extension = acquireVsCodeApi();

export function tell(intent: Intent): void {
  extension.postMessage(intent);
}

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function onClick(id: string, action: () => void): void {
  byId(id).addEventListener("click", action);
}

/** A message of the server's, in which code stands in backticks. */
export function prose(message: string): (Node | string)[] {
  return message.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
}

/** A reason as a sentence. Reasons begin with an ordinary word, or with code. */
export function sentence(reason: string): (Node | string)[] {
  return prose(reason.charAt(0).toUpperCase() + reason.slice(1).replace(/[^.?]$/, "$&."));
}

// The controls for stepping: the history, each participant's next actions, and the queues.
import { sameStep, type Action, type Moment, type Participant, type Stepping } from "../messages";
import { byId, element, onClick, prose, tell } from "./dom";

const MOST_QUEUED = 20;

const rows = byId("participants");
const history = byId<HTMLInputElement>("history");

export function connectStepper(): void {
  onClick("start", () => tell({ kind: "go", to: 0 }));
  onClick("back", () => tell({ kind: "move", by: -1 }));
  onClick("forward", () => tell({ kind: "move", by: 1 }));
  onClick("end", () => tell({ kind: "go", to: Number(history.max) }));
  history.addEventListener("input", () => tell({ kind: "go", to: history.valueAsNumber }));
}

export function moveButtons(): HTMLElement[] {
  return [...rows.querySelectorAll<HTMLElement>(".move")];
}

export function showStepper(moment: Moment, stepping: Stepping): void {
  const focused = document.hasFocus() && rows.contains(document.activeElement);
  rows.replaceChildren(...moment.participants.map((each) => row(each, moment, stepping)));
  moveButtons()
    .slice(0, 9)
    .forEach((button, index) => {
      button.prepend(element("kbd", "", String(index + 1)));
      button.firstElementChild?.setAttribute("aria-hidden", "true");
      button.setAttribute("aria-keyshortcuts", String(index + 1));
    });
  const planned = rows.querySelector<HTMLElement>(".planned");
  showHistory(moment.taken, stepping.length, planned !== null);
  byId("outcome").replaceChildren(...outcome(moment, stepping.next !== undefined && !planned));
  byId("queues").replaceChildren(...queues(moment));
  if (focused) {
    (planned ?? moveButtons()[0] ?? byId("back")).focus();
  }
}

function showHistory(taken: number, length: number, canGoOn: boolean): void {
  history.max = String(length);
  history.value = String(taken);
  byId("count").textContent = `Step ${taken} of ${length}`;
  // A button that is really disabled would lose the focus.
  const usable = { start: taken > 0, back: taken > 0, forward: canGoOn, end: canGoOn };
  for (const [id, can] of Object.entries(usable)) {
    byId(id).setAttribute("aria-disabled", String(!can));
  }
}

function outcome(moment: Moment, cutShort: boolean): HTMLElement[] {
  const lines = moment.faults.map(({ code, message }) =>
    element("p", "fault", element("strong", "", `${code}: `), ...prose(message)),
  );
  const actions = moment.participants
    .flatMap((each) => each.actions)
    .filter(({ step }) => !step.failure);
  if (cutShort) {
    lines.push(element("p", "", "The source has changed, and the trace can go no further."));
  } else if (!lines.length && actions.some(({ racing }) => racing)) {
    lines.push(element("p", "race", "The marked moves race. Pick the one that wins."));
  } else if (!lines.length && !actions.some(({ enabled }) => enabled)) {
    lines.push(lastWord(moment.participants));
  }
  return lines;
}

/** When nobody can move. */
function lastWord(participants: Participant[]): HTMLParagraphElement {
  const stuck = participants.filter(({ atFault }) => atFault).map(({ name }) => name);
  if (stuck.length) {
    return element("p", "fault", `Stuck: ${stuck.join(", ")}.`);
  }
  const crashed = participants.some(({ state }) => state === "crashed") ? " who is left" : "";
  const resting = participants.some(({ state }) => state === "rests at") ? " or is resting" : "";
  return element("p", "", `Everyone${crashed} has finished${resting}.`);
}

function row(participant: Participant, moment: Moment, stepping: Stepping): HTMLElement {
  const { name, state, atFault, actions } = participant;
  const heading = element("th", "", name);
  heading.scope = "row";
  return element(
    "tr",
    atFault ? "at-fault" : "",
    heading,
    element("td", "state", state),
    element("td", "actions", ...actions.map((action) => offer(action, moment, stepping))),
    element("td", "place", ...place(participant)),
  );
}

function offer(action: Action, moment: Moment, stepping: Stepping): HTMLElement {
  const { text, step, enabled, racing } = action;
  if (!enabled) {
    return element("code", "waiting", text);
  }
  const button = element("button", sameStep(step, stepping.next) ? "move planned" : "move", text);
  const verb = step.failure || !step.channel ? "" : `${step.action} `;
  const label = `${step.participant}: ${verb}${text}`;
  button.classList.toggle("failure", step.failure !== undefined);
  button.classList.toggle("racing", racing);
  button.title = racing ? `${label}, and so win the race` : label;
  button.setAttribute("aria-label", button.title);
  button.addEventListener("click", () => tell({ kind: "take", step, from: moment.taken }));
  return button;
}

function place({ name, actions }: Participant): HTMLElement[] {
  const location = actions[0]?.location;
  if (!location) {
    return [];
  }
  const line = `line ${location.range.start.line + 1}`;
  const button = element("button", "source", line);
  button.setAttribute("aria-label", `Go to the place of ${name}, ${line}`);
  button.addEventListener("click", () => tell({ kind: "reveal", location }));
  return [button];
}

function queues(moment: Moment): (HTMLElement | string)[] {
  const held = moment.queues.map(({ channel, sorts }) => {
    const shown = sorts.slice(0, MOST_QUEUED).map((sort) => sort ?? "_");
    const more = sorts.length > MOST_QUEUED ? [`… ${sorts.length - MOST_QUEUED} more`] : [];
    return element("code", "queue", `${channel} : [${[...shown, ...more].join(", ")}]`);
  });
  return held.length ? ["Queues ", ...held] : ["All queues are empty."];
}

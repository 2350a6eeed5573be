// The preview's page. It shows the scenes that it is sent, and reports what the user does.
import type { Drawing, Moment, Scene } from "../messages";
import { byId, element, onClick, sentence, tell } from "./dom";
import { Figure } from "./figure";
import { connectStepper, moveButtons, showStepper } from "./stepper";
import { Zoom } from "./zoom";

/** Each key presses a button. */
const KEYS: Record<string, string> = {
  "+": "larger",
  "=": "larger",
  "-": "smaller",
  "0": "actual",
  f: "fit",
  s: "stepping",
};
const STEPPING_KEYS: Record<string, string> = {
  ArrowLeft: "back",
  ArrowRight: "forward",
  Home: "start",
  End: "end",
};

const diagram = new Figure("diagram");
const remains = new Figure("remains");
const run = new Figure("run");
const zoom = new Zoom([diagram, remains, run]);
const views = byId<HTMLSelectElement>("views");

let shown = "";

/** A scene that has not changed is left alone, as a click may be under way in it. */
function receive(scene: Scene): void {
  const content = JSON.stringify(scene);
  if (content !== shown) {
    shown = content;
    show(scene);
  }
}

function show({ drawing, stepping, problem }: Scene): void {
  const moment = stepping?.moment;
  const picture = stepping ? undefined : drawing.picture;
  showViews(stepping ? {} : drawing);
  diagram.show(picture);
  byId("save").hidden = !picture;
  byId("stepping").textContent = stepping ? "Stop stepping" : "Step through";
  byId("stepping").hidden = !stepping && !drawing.steppable;
  byId("stepper").hidden = byId("moment").hidden = !moment;
  if (stepping && moment) {
    showStepper(moment, stepping);
    showMoment(moment);
  }
  showProblem(problem, Boolean(picture ?? moment));
  zoom.apply();
}

function showViews({ views: titles = [], view = "" }: Drawing): void {
  if (titles.join("\n") !== [...views.options].map((option) => option.value).join("\n")) {
    views.replaceChildren(...titles.map((title) => new Option(title, title)));
  }
  views.value = view;
  views.hidden = titles.length === 0;
}

function showMoment(moment: Moment): void {
  const rest = moment.remains;
  const found = "picture" in rest;
  run.show(moment.run);
  remains.show(found ? rest.picture : undefined);
  byId("remains-text").textContent = found ? rest.text : "";
  byId("remains-reason").replaceChildren(...(found ? [] : sentence(rest.reason)));
  byId("save-remains").hidden = !found;
}

function showProblem(problem: string | undefined, anythingShown: boolean): void {
  const stale = problem !== undefined && anythingShown;
  const mark = stale ? [element("strong", "", "Stale. ")] : [];
  const words = problem === undefined ? (anythingShown ? [] : ["Drawing…"]) : sentence(problem);
  byId("problem").replaceChildren(...mark, ...words);
  document.body.classList.toggle("stale", stale);
  byId("stepper").inert = stale;
}

function onKey(event: KeyboardEvent): void {
  const owned = event.target === views || (event.target === byId("history") && event.key.length > 1);
  if (owned || event.ctrlKey || event.metaKey || event.altKey) {
    return;
  }
  const stepping = !byId("stepper").hidden && !byId("stepper").inert;
  const id = KEYS[event.key] ?? (stepping ? STEPPING_KEYS[event.key] : undefined);
  const button = id ? byId(id) : stepping ? moveButtons()[Number(event.key) - 1] : undefined;
  if (button && !button.hidden) {
    event.preventDefault();
    button.click();
  }
}

connectStepper();
onClick("stepping", () => tell({ kind: "toggleStepping" }));
onClick("save", () => diagram.save());
onClick("save-remains", () => remains.save());
onClick("save-run", () => run.save());
views.addEventListener("change", () => {
  shown = "";
  tell({ kind: "view", view: views.value });
});
document.addEventListener("keydown", onKey);
window.addEventListener("message", (event: MessageEvent<Scene>) => receive(event.data));
tell({ kind: "ready" });

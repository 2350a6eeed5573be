// The scale of the pictures. They fit the width until the user chooses a scale.
import { byId, onClick } from "./dom";
import type { Figure } from "./figure";

const STEP = 1.25;
const SMALLEST = 0.05;
const LARGEST = 5;
/** Until "Fit" is pressed, a picture is not shrunk so far that even its shape is lost. */
const SMALLEST_UNASKED = 0.25;

export class Zoom {
  private readonly area = byId("pictures");
  private chosen: number | undefined;
  private smallestFit = SMALLEST_UNASKED;
  private factor = 1;

  constructor(private readonly figures: Figure[]) {
    onClick("larger", () => this.choose(this.factor * STEP));
    onClick("smaller", () => this.choose(this.factor / STEP));
    onClick("actual", () => this.choose(1));
    onClick("fit", () => {
      this.chosen = undefined;
      this.smallestFit = 0;
      this.apply();
    });
    new ResizeObserver(() => this.apply()).observe(this.area);
    this.area.addEventListener("scroll", () => this.pinNames());
    this.area.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
  }

  apply(): void {
    const widest = Math.max(1, ...this.figures.map((figure) => figure.width));
    const fitting = Math.min(1, Math.max(1, this.area.clientWidth - 2) / widest);
    this.factor = this.chosen ?? Math.max(this.smallestFit, fitting);
    this.figures.forEach((figure) => figure.scale(this.factor));
    byId("actual").textContent = `${Math.round(this.factor * 100)}%`;
    const fits = this.chosen === undefined && this.factor === fitting;
    byId("fit").setAttribute("aria-pressed", String(fits));
    this.pinNames();
  }

  /** The point `(x, y)` of the area stays where it is. */
  private choose(factor: number, x = this.area.clientWidth / 2, y = 0): void {
    const { scrollLeft, scrollTop } = this.area;
    this.chosen = Math.max(SMALLEST, Math.min(LARGEST, factor));
    const growth = this.chosen / this.factor;
    this.apply();
    this.area.scrollTo((scrollLeft + x) * growth - x, (scrollTop + y) * growth - y);
  }

  private onWheel(event: WheelEvent): void {
    if (event.ctrlKey || event.metaKey) {
      event.preventDefault();
      const { left, top } = this.area.getBoundingClientRect();
      const factor = this.factor * Math.exp(-event.deltaY / 400);
      this.choose(factor, event.clientX - left, event.clientY - top);
    }
  }

  private pinNames(): void {
    const { top } = this.area.getBoundingClientRect();
    this.figures.forEach((figure) => figure.pinNames(top));
  }
}

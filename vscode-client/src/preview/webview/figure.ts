// One picture on the page. It is a single tab stop; Up and Down move among its arrows.
import type { Picture } from "../messages";
import { byId, tell } from "./dom";

export class Figure {
  private readonly holder: HTMLElement;
  private picture: Picture | undefined;
  private svg: SVGSVGElement | undefined;
  private links: SVGElement[] = [];
  private current = 0;

  constructor(id: string) {
    this.holder = byId(id);
    this.holder.addEventListener("click", (event) => this.follow(event));
    this.holder.addEventListener("keydown", (event) => this.onKey(event));
  }

  /** Before any zoom. It is 0 if the figure is not on show. */
  get width(): number {
    return this.holder.offsetParent ? (this.svg?.viewBox.baseVal.width ?? 0) : 0;
  }

  show(picture: Picture | undefined): void {
    const changed = picture?.svg !== this.picture?.svg;
    this.picture = picture;
    this.holder.hidden = !picture;
    if (changed) {
      const focused = document.hasFocus() && this.holder.contains(document.activeElement);
      this.svg = picture && parse(picture.svg);
      this.holder.replaceChildren(...(this.svg ? [this.svg] : []));
      this.links = [...this.holder.querySelectorAll<SVGElement>(".link")];
      this.links.forEach((link) => link.setAttribute("role", "link"));
      this.select(this.current, focused);
    }
  }

  scale(factor: number): void {
    if (this.svg) {
      const { width, height } = this.svg.viewBox.baseVal;
      this.svg.setAttribute("width", String(width * factor));
      this.svg.setAttribute("height", String(height * factor));
    }
  }

  /** Keeps the participants' names in sight, at this height of the window. */
  pinNames(top: number): void {
    const names = this.svg?.querySelector<SVGGElement>(".names");
    const matrix = this.svg?.querySelector<SVGGElement>(".drawing")?.getScreenCTM();
    if (names && matrix) {
      const drop = Math.max(0, (top + 4 - matrix.f) / matrix.d);
      names.setAttribute("transform", `translate(0 ${drop})`);
      names.classList.toggle("pinned", drop > 0);
      if (drop > 0 && !names.querySelector(".backing")) {
        names.prepend(backing(names.getBBox().height));
      }
    }
  }

  save(): void {
    if (this.picture) {
      tell({ kind: "save", svg: this.picture.svg });
    }
  }

  private select(index: number, focus: boolean): void {
    const before = this.links[this.current];
    this.current = Math.max(0, Math.min(index, this.links.length - 1));
    const link = this.links[this.current];
    link?.setAttribute("tabindex", "0");
    if (focus) {
      link?.focus();
    }
    if (before !== link) {
      before?.removeAttribute("tabindex");
    }
  }

  private follow(event: Event): void {
    const link = (event.target as Element).closest<SVGElement>(".link");
    const index = link ? this.links.indexOf(link) : -1;
    const location = this.picture?.links[index];
    if (location) {
      this.select(index, false);
      tell({ kind: "reveal", location });
    }
  }

  private onKey(event: KeyboardEvent): void {
    if (event.key === "Enter" || event.key === " ") {
      this.follow(event);
    } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      this.select(this.current + (event.key === "ArrowDown" ? 1 : -1), true);
    } else {
      return;
    }
    event.preventDefault();
  }
}

/** A strip that hides what scrolls behind the pinned names. The picture's edges clip it. */
function backing(height: number): SVGRectElement {
  const strip = document.createElementNS("http://www.w3.org/2000/svg", "rect");
  const place = { x: "-100%", y: "-100%", width: "300%", height: "100%" };
  Object.entries(place).forEach(([name, value]) => strip.setAttribute(name, value));
  strip.setAttribute("transform", `translate(0 ${height + 6})`);
  strip.classList.add("backing");
  return strip;
}

/** The picture's own style sheet is left out: the policy forbids it, and the theme replaces it. */
function parse(svg: string): SVGSVGElement {
  const bare = svg.replace(/<style>[^<]*<\/style>/, "");
  const root = new DOMParser().parseFromString(bare, "image/svg+xml").documentElement;
  const picture = document.adoptNode(root) as Element as SVGSVGElement;
  // As a title, its name would be a tooltip over the whole picture.
  const title = picture.querySelector(":scope > title");
  picture.setAttribute("role", "group");
  picture.setAttribute("aria-label", title?.textContent ?? "");
  title?.remove();
  return picture;
}

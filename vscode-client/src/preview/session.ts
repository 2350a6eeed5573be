// What one preview is asked to show, and the last good answers of the server.
import { messageOf } from "../messages";
import type { Request } from "../server";
import type { Drawing, Moment, Picture, Scene, Step } from "./messages";
import { sameStep } from "./messages";

/** A trace, and how far along it the user is. The steps ahead are kept for going forward. */
interface Walk {
  trace: Step[];
  position: number;
  protocol?: string;
  moment?: Moment;
}

export class Session {
  /** A picture that was made elsewhere. It is listed before the file's own views. */
  guest: { title: string; picture: Picture } | undefined;
  private wanted: { view?: string; protocol?: string } = {};
  private drawing: Drawing = {};
  private walk: Walk | undefined;
  private problem: string | undefined;
  private asking = false;
  private overtaken = false;

  constructor(
    private readonly uri: string,
    private readonly request: Request,
    private readonly onChange: () => void,
  ) {}

  get scene(): Scene {
    const { guest, walk, problem } = this;
    const views = [...(guest ? [guest.title] : []), ...(this.drawing.views ?? [])];
    if (guest && !walk && this.wanted.view === guest.title) {
      return { drawing: { views, view: guest.title, picture: guest.picture } };
    }
    const stepping = walk && {
      moment: walk.moment,
      length: walk.trace.length,
      next: walk.moment && walk.trace[walk.moment.taken],
    };
    return { drawing: { ...this.drawing, views }, stepping, problem };
  }

  look(wanted: { view?: string; protocol?: string }): void {
    this.wanted = wanted;
    this.walk = undefined;
    this.refresh();
  }

  startStepping(trace: Step[], protocol?: string): void {
    this.walk = { trace, position: 0, protocol };
    this.refresh();
  }

  toggleStepping(): void {
    if (this.walk) {
      this.look(this.wanted);
    } else {
      this.startStepping(this.drawing.trace ?? [], this.drawing.protocol ?? undefined);
    }
  }

  /** A step that was chosen at an earlier position, by a double click for one, is dropped. */
  take(step: Step, from: number): void {
    if (this.walk?.position === from) {
      if (!sameStep(step, this.walk.trace[from])) {
        this.walk.trace = [...this.walk.trace.slice(0, from), step];
      }
      this.go(from + 1);
    }
  }

  go(to: number): void {
    if (this.walk) {
      this.walk.position = Math.max(0, Math.min(to, this.walk.trace.length));
      this.refresh();
    }
  }

  move(by: number): void {
    this.go((this.walk?.position ?? 0) + by);
  }

  /** One question is asked at a time. An answer that has been overtaken is never shown. */
  refresh(): void {
    this.overtaken = this.asking;
    if (!this.asking) {
      void this.ask();
    }
  }

  private async ask(): Promise<void> {
    this.asking = true;
    const walk = this.walk;
    const answer = await this.question(walk).catch((error: unknown) => ({
      reason: messageOf(error),
    }));
    this.asking = false;
    if (this.overtaken) {
      return this.refresh();
    }
    this.problem = "reason" in answer ? answer.reason : undefined;
    if (walk && "taken" in answer) {
      walk.moment = answer;
      walk.position = answer.taken;
    } else if ("views" in answer && answer.views?.length) {
      this.drawing = answer;
    } else if (!walk) {
      // A broken or empty file is on its way to being something else, so its old picture stays.
      this.drawing = { ...this.drawing, steppable: false };
    }
    this.onChange();
  }

  private question(walk: Walk | undefined): Promise<Drawing | Moment> {
    const { uri } = this;
    if (!walk) {
      return this.request("chorister.server.diagram", { uri, ...this.wanted });
    }
    const trace = walk.trace.slice(0, walk.position);
    return this.request("chorister.server.step", { uri, trace, protocol: walk.protocol });
  }
}

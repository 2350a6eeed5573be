// What the server answers, and what the extension and the webview tell each other.

interface Position {
  line: number;
  character: number;
}

export interface Location {
  uri: string;
  range: { start: Position; end: Position };
}

export interface Picture {
  svg: string;
  /** The source of each element of the class `link`, in the order of the document. */
  links: Location[];
}

export interface Step {
  participant: string;
  action: "send" | "receive";
  channel: string;
  sort: string | null;
  failure?: "lost" | "duplicated" | "overtakes" | "crash";
  /** For each copy of the message that arrives, how many others it overtakes. */
  arrivals?: number[];
}

/** The answer to `chorister.server.diagram`. A file with errors gets only a reason. */
export interface Drawing {
  views?: string[];
  view?: string;
  protocol?: string | null;
  trace?: Step[];
  /** Whether `chorister.server.step` would accept this view. */
  steppable?: boolean;
  picture?: Picture;
  reason?: string;
}

export interface Action {
  text: string;
  step: Step;
  enabled: boolean;
  /** It is enabled, and so is a move that it races with. */
  racing: boolean;
  location: Location | null;
}

export interface Participant {
  name: string;
  state: string;
  atFault: boolean;
  actions: Action[];
}

/** The answer to `chorister.server.step`. */
export interface Moment {
  taken: number;
  faults: { code: string; message: string }[];
  participants: Participant[];
  queues: { channel: string; sorts: (string | null)[] }[];
  run: Picture;
  remains: { text: string; picture: Picture } | { reason: string };
}

export interface Stepping {
  moment?: Moment;
  /** The steps of the trace, taken or still ahead. */
  length: number;
  /** The step that "Forward" would take. */
  next?: Step;
}

/** All that the webview shows. */
export interface Scene {
  drawing: Drawing;
  stepping?: Stepping;
  /** Why there is nothing new to show. Whatever is shown with it is stale. */
  problem?: string;
}

export type Intent =
  | { kind: "ready" }
  | { kind: "view"; view: string }
  | { kind: "reveal"; location: Location }
  | { kind: "save"; svg: string }
  | { kind: "toggleStepping" }
  | { kind: "take"; step: Step; from: number }
  | { kind: "go"; to: number }
  | { kind: "move"; by: number };

export function sameStep(one: Step, other: Step | undefined): boolean {
  return (
    one.participant === other?.participant &&
    one.action === other.action &&
    one.channel === other.channel &&
    one.sort === other.sort &&
    one.failure === other.failure &&
    String(one.arrivals ?? []) === String(other.arrivals ?? [])
  );
}

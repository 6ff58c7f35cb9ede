/** Hears how far some long work has come. A `total` of 0 is unknown. It is called often, and must be quick. */
export type WorkListener = (what: string, done: number, total: number) => void;

let listener: WorkListener | undefined;

export function listenToWork(next: WorkListener): void {
  listener = next;
}

export function reportWork(what: string, done: number, total: number): void {
  listener?.(what, done, total);
}

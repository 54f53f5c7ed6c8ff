import type { Clock } from "./clock.js";

/** Hears what long work is doing, and which share of that step is done, where that is known. */
export type Progress = (step: string, share?: number) => void;

const INTERVAL = 100;

/** Passes on about as many reports as an eye can follow. One without a share may be the last for long, so it passes. */
export function throttled(progress: Progress, clock: Clock): Progress {
  let next = 0;
  return (step, share) => {
    if (share !== undefined && clock.elapsed() < next) return;
    next = clock.elapsed() + INTERVAL;
    progress(step, share);
  };
}

// AssemblyScript. What 2Q and S3-FIFO share in the general kernel: a small queue, a main one, and ghosts.
import { discard, haunt, listOf, parameter, shareOf, trim, unlink } from './nodes';

export const SMALL: u32 = 1;
export const MAIN: u32 = 2;
export const GHOST: u32 = 3;

let ghostLimit: i64 = 0;
export let heaviest: i64 = 0;
export let entry: u32 = SMALL;

export function noteMiss(node: u32): void {
  entry = listOf(node) === GHOST ? MAIN : SMALL;
  if (entry === MAIN) unlink(GHOST, node);
}

export function evictToGhosts(node: u32): void {
  discard(SMALL, node);
  haunt(GHOST, node, ghostLimit);
}

export function reshapeGhosts(capacity: i64, grain: i64): void {
  heaviest = parameter(0) > 0 ? max(grain, shareOf(parameter(0), capacity, grain)) : capacity;
  ghostLimit = shareOf(parameter(1), capacity, grain);
  trim(GHOST, ghostLimit);
}

/** Whether it is in SMALL or MAIN. */
export function isResident(node: u32): bool {
  return listOf(node) === SMALL || listOf(node) === MAIN;
}

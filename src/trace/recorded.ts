// A recorded access is one int32: its id, or ~id if it moves the cache without being counted. kernels/shared/recorded.ts
// is the same for the kernels. Nothing else knows the encoding.

export function uncounted(id: number): number {
  return ~id;
}

export function idOf(access: number): number {
  return access ^ (access >> 31);
}

/** What a miss on it adds to the count: 1 or 0. */
export function weightOf(access: number): number {
  return 1 + (access >> 31);
}

/** For each access, the position of the next access to the same id, or -1. */
export function nextAccesses(ids: Int32Array, footprint: number): Int32Array {
  const next = new Int32Array(ids.length);
  const upcoming = new Int32Array(footprint).fill(-1);
  for (let i = ids.length - 1; i >= 0; i--) {
    const id = idOf(ids[i]);
    next[i] = upcoming[id];
    upcoming[id] = i;
  }
  return next;
}

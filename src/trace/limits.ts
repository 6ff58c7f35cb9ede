/** What a trace may hold. docs/traces.md lists these. */
export const LIMITS = {
  requestBytes: 2 ** 34,
  requestBlocks: 2 ** 25,
  objectBytes: 2 ** 40,
  repeats: 2 ** 20,
  lineBytes: 2 ** 20,
  distinctKeys: 2 ** 27,
  /** A key is 64 bits: 20 for the volume and 44 for the block number. */
  volumes: 2 ** 20,
  blockNumber: 2 ** 44,
  /** For work that holds a whole trace in memory. */
  heldAccesses: 2 ** 31 - 1,
} as const;

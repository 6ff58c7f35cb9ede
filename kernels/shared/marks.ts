// AssemblyScript. A block's byte under CLOCK and SIEVE. Passing it takes 1 off, so the order matters.

export const ABSENT: u8 = 0;
export const HELD: u8 = 1;
export const MARKED: u8 = 2;

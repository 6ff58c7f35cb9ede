// AssemblyScript. The encoding of a recorded access, as in src/trace/recorded.ts.

export function idOf(access: i32): u32 {
  return u32(access ^ (access >> 31));
}

export function weightOf(access: i32): i32 {
  return 1 + (access >> 31);
}

// AssemblyScript. Splits plain lines into fields, and reads those that are numbers on the way.
// Its plain twin is Row.split in src/trace/bytes/row.ts, which also takes every line that is not plain.
//
// For each line the table gets two words: the number of fields (0 if the line is not plain) and where the next line
// starts. Each field then gets four: its start, its end, and its value as units (-1 if it has none) and billions.

const LINE_FEED: u32 = 10;
const RETURN: u32 = 13;
const SPACE: u32 = 32;
const QUOTE: u32 = 34;
const MAX_FIELDS: u32 = 32;
const BILLION: u64 = 1_000_000_000;

/** Scans the lines from `start` to `end`, as far as the table has room. Returns the end of what it wrote there. */
export function scan(start: u32, end: u32, separator: u32, table: u32, tableEnd: u32): u32 {
  let at = start;
  let out = table;
  while (at < end && out + 8 + 16 * MAX_FIELDS <= tableEnd) {
    const line = out;
    let fields: u32 = 0;
    let byte: u32 = 0;
    out += 8;
    do {
      while (separator === SPACE && load<u8>(at) === SPACE) at++;
      const first = at;
      let value: u64 = 0;
      for (byte = load<u8>(at); byte - 48 < 10; byte = load<u8>(++at)) value = value * 10 + u64(byte - 48);
      const digitsEnd = at;
      while (byte !== separator && byte - (QUOTE + 1) < 127 - QUOTE) byte = load<u8>(++at);
      const billions = value < BILLION ? 0 : value / BILLION;
      store<u32>(out, first);
      store<u32>(out, at, 4);
      store<i32>(out, at === digitsEnd && at - first <= 18 ? i32(value - billions * BILLION) : -1, 8);
      store<u32>(out, u32(billions), 12);
      out += 16;
      // An empty field makes the line one for the careful splitter.
      fields = at === first ? MAX_FIELDS : fields + 1;
      at++;
    } while (byte === separator && fields < MAX_FIELDS);
    if (byte === RETURN) byte = load<u8>(at) === LINE_FEED ? load<u8>(at++) : 0;
    if (byte !== LINE_FEED || fields === MAX_FIELDS) {
      while (load<u8>(at - 1) !== LINE_FEED) at++;
      fields = 0;
      out = line + 8;
    }
    store<u32>(line, fields);
    store<u32>(line, at, 4);
  }
  return out;
}

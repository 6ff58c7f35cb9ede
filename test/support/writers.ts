import { lines } from './traces.js';

// Each writes requests of the form { second, volume, write, sector, sectors } in one format.

function table(row, ...head) {
  return (requests) =>
    lines([...head, ...requests.map((r, i) => row({ ...r, i, offset: r.sector * 512, size: r.sectors * 512 }))]);
}

function vscsi(version) {
  const [bytes, size, op, mark] = version === 1 ? [32, 4, 12, 15] : [40, 8, 0, 3];
  return (requests) =>
    Buffer.concat(
      requests.map((request) => {
        const record = Buffer.alloc(bytes);
        record.writeUInt32LE(request.sectors * 512, size);
        record[op] = request.write ? 0x2a : 0x28;
        record[mark] = version;
        record.writeBigUInt64LE(BigInt(request.sector), 16);
        record.writeBigUInt64LE(BigInt(5e12 + request.second * 1e6), 24);
        return record;
      }),
    );
}

export function oracleRecords(ids) {
  const records = Buffer.alloc(24 * ids.length);
  for (const [i, id] of ids.entries()) {
    records.writeBigUInt64LE(BigInt(id), 24 * i + 4);
    records.writeUInt32LE(4096, 24 * i + 12);
    records.writeBigInt64LE(-1n, 24 * i + 16);
  }
  return records;
}

const rw = (r) => (r.write ? 'W' : 'R');
const word = (r) => (r.write ? 'write' : 'read');

/** By format; after a space, a variant of it. */
export const WRITERS = {
  msr: table(
    (r) =>
      `${128166372000000000n + BigInt(r.second) * 10000000n},hm,${r.volume},${r.write ? 'Write' : 'Read'},${r.offset},${r.size},7`,
  ),
  cloudphysics: table(
    (r) => `1,${5633898 + r.second},${r.write ? '2a' : '28'},${r.size},${r.sector}`,
    'version,time,op,size,lbn',
  ),
  'vscsi 1': vscsi(1),
  'vscsi 2': vscsi(2),
  tencent: table((r) => `${1538323200 + r.second},${r.sector},${r.sectors},${r.write ? 1 : 0},${1058 + r.volume}`),
  alibaba: table((r) => `${r.volume},${rw(r)},${r.offset},${r.size},${1577808000000000 + r.second * 1e6}`),
  spc: table(
    (r) => `${r.volume},${r.sector},${r.size},${r.i % 2 ? rw(r) : rw(r).toLowerCase()},${r.second}.000000,extra`,
  ),
  systor: table(
    (r) => `${1456095145 + r.second}.5,0.0008,${rw(r)},${r.volume},${r.offset},${r.size}`,
    'Timestamp,Response,IOType,LUN,Offset,Size',
  ),
  fiu: table(
    (r) => `${467651 + r.second * 1e9} 2522 kjournald ${r.sector} ${r.sectors} ${rw(r)} 6 ${r.volume} 98b9cb7e`,
  ),
  disksim: table((r) => `${r.second * 1000}.000 ${r.volume} ${r.sector} ${r.sectors} ${r.write ? 0 : 1}`),
  blkparse: table((r) =>
    [...'QGDC']
      .map(
        (event) =>
          `  8,${r.volume}   3  ${r.i}  ${r.second}.000000000  4528  ${event}  ${rw(r)}S ${r.sector} + ${r.sectors} [java]`,
      )
      .join('\n'),
  ),
  'fio 2': table((r) => `/dev/sd${r.volume} ${word(r)} ${r.offset} ${r.size}`, 'fio version 2 iolog', '/dev/sd0 add'),
  'fio 3': table((r) => `${r.second * 1e6} /dev/sd${r.volume} ${word(r)} ${r.offset} ${r.size}`, 'fio version 3 iolog'),
  csv: table(
    (r) => `${r.sectors},${word(r)},${r.second * 1000},v${r.volume},${r.sector}`,
    'Length (sectors),Operation,time_ms,Device,LBA',
  ),
  'block-events ftrace': table(
    (r) =>
      ` my app-42 [001] d..2. ${100 + r.second}.000000: block_rq_issue: 8,${r.volume} ${rw(r)}S ${r.size} () ${r.sector} + ${r.sectors} be,0,4 [my app]`,
    '# tracer: nop',
  ),
  'block-events perf': table(
    (r) =>
      `app 42 [001] ${100 + r.second}.000000: block:block_rq_issue: 8,${r.volume} ${rw(r)} ${r.size} () ${r.sector} + ${r.sectors} [app]`,
  ),
  'block-events biosnoop': table(
    (r) => `${r.second}.000000 Web Content 42 sd${r.volume} ${rw(r)} ${r.sector} ${r.size} 0.01 0.50`,
    'TIME(s) COMM PID DISK T SECTOR BYTES QUE(ms) LAT(ms)',
  ),
  procmon: table(
    (r) =>
      `"${new Date(86_380_000 + 1000 * r.second).toLocaleTimeString('en-US', { timeZone: 'UTC' }).replace(/\s/, '.25 ')}","a.exe","${r.write ? 'Write' : 'Read'}File","C:\\f${r.volume}","SUCCESS","Offset: ${r.offset.toLocaleString('en-US')}, Length: ${r.size.toLocaleString('de-DE')}, Priority: Normal"`,
    '"Time of Day","Process Name","Operation","Path","Result","Detail"',
  ),
  files: table((r) => `/data/f${r.volume},${word(r)},${r.offset},${r.size}`),
  strace: table(
    (r) =>
      `71  ${1700000000 + r.second}.000100 p${word(r)}64(3</data/f${r.volume}>, "a, b"..., ${r.size}, ${r.offset}) = ${r.size}`,
  ),
};

export const ONE_VOLUME = ['cloudphysics', 'vscsi 1', 'vscsi 2'];
export const UNTIMED = ['fio 2', 'files'];

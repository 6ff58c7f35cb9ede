import { BadRow } from '../bytes/row.js';
import { WORD } from '../keys/key.js';
import { Op } from '../requests.js';
import { SECTOR_BYTES } from '../units.js';
import type { BinaryFormat } from './format.js';

/** Byte positions in a record. The version is the high byte of its field. */
const V1 = { number: 1, bytes: 32, size: 4, op: 12, version: 15, sector: 16, time: 24 };
const V2 = { number: 2, bytes: 40, size: 8, op: 0, version: 3, sector: 16, time: 24 };

/** READ and WRITE, in their 6, 10, 12 and 16-byte forms. Other SCSI commands move no blocks. */
const READS = [0x08, 0x28, 0xa8, 0x88];
const WRITES = [0x0a, 0x2a, 0xaa, 0x8a];

function readUInt64(bytes: Buffer, at: number): number {
  return bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * WORD;
}

function fits(fields: typeof V1, bytes: Buffer, at: number): boolean {
  return bytes[at + fields.version] === fields.number && bytes[at + fields.op + 1] === 0;
}

function fittingShare(fields: typeof V1, head: Buffer): number {
  let fitting = 0;
  for (let at = 0; at + fields.bytes <= head.length; at += fields.bytes) if (fits(fields, head, at)) fitting++;
  return fitting * fields.bytes;
}

export const vscsi: BinaryFormat = {
  kind: 'binary',
  name: 'vscsi',
  description: 'VMware vscsiStats binary records, version 1 or 2',
  isMarked: true,
  reader(head) {
    const fields = fittingShare(V2, head) > fittingShare(V1, head) ? V2 : V1;
    let origin = -1;
    return {
      level: 'blocks',
      hasTimes: true,
      hasOps: true,
      recordBytes: fields.bytes,
      resembles: (bytes, at) => fits(fields, bytes, at) && [...READS, ...WRITES].includes(bytes[at + fields.op]),
      read(bytes, at, sink) {
        if (!fits(fields, bytes, at)) throw new BadRow(`this is not a version ${fields.number} record`);
        const command = bytes[at + fields.op];
        const op = READS.includes(command) ? Op.read : WRITES.includes(command) ? Op.write : undefined;
        if (op === undefined) return sink.remarks.passOver('SCSI commands that neither read nor write', true);
        const microseconds = readUInt64(bytes, at + fields.time);
        if (origin < 0) origin = microseconds;
        sink.origin = origin / 1e6;
        const offset = readUInt64(bytes, at + fields.sector) * SECTOR_BYTES;
        sink.bytes(0, op, (microseconds - origin) / 1e6, offset, bytes.readUInt32LE(at + fields.size));
      },
    };
  },
};

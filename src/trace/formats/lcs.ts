// libCacheSim's own format: a header of 8 KiB, which gives the version, and then records of that version.

import { InputError } from '../../base/errors.js';
import { BadRow } from '../bytes/row.js';
import { WORD } from '../keys/key.js';
import { Op } from '../requests.js';
import type { BinaryFormat } from './format.js';

const HEADER_BYTES = 8192;
const MAGIC = Buffer.from('f0debc9a78563412', 'hex');

/** By version, from 1. The second adds an op and a tenant, the third a TTL and a longer size, and the rest features. */
const RECORD_BYTES = [24, 28, 36, 40, 44, 52, 68, 100];

const { unknown, read, write, modify } = Op;
/** By libCacheSim's numbers: none, get, gets, set, add, cas, replace, append, prepend, delete, incr, decr, read, write, update. */
const OPS = [
  unknown,
  read,
  read,
  write,
  write,
  write,
  write,
  modify,
  modify,
  Op.delete,
  modify,
  modify,
  read,
  write,
  write,
];
const NO_OP = 255;

export function isLcs(head: Buffer): boolean {
  return head.subarray(0, MAGIC.length).equals(MAGIC);
}

function versionOf(head: Buffer): number {
  if (!isLcs(head)) throw new InputError('the file does not start as the lcs format does');
  if (head.length < HEADER_BYTES) throw new InputError('the file is cut short, within the header of the lcs format');
  if (!isLcs(head.subarray(HEADER_BYTES - MAGIC.length)))
    throw new InputError(
      'its header is not the 8 KiB of the lcs format; convert the trace again with a current libCacheSim',
    );
  const version = Number(head.readBigUInt64LE(8));
  if (version >= 1 && version <= RECORD_BYTES.length) return version;
  throw new InputError(`version ${version} of the lcs format is not known; versions 1 to ${RECORD_BYTES.length} are`);
}

export const lcs: BinaryFormat = {
  kind: 'binary',
  name: 'lcs',
  description: "libCacheSim's binary format with a header, versions 1 to 8",
  takesObjects: true,
  mustBeNamed: true,
  reader(head) {
    const version = versionOf(head);
    const recordBytes = RECORD_BYTES[version - 1];
    const opAt = version === 2 ? 16 : 20;
    let hasOps = false;
    for (let at = HEADER_BYTES; version > 1 && at + recordBytes <= head.length; at += recordBytes)
      hasOps ||= (OPS[head[at + opAt]] ?? unknown) !== unknown;
    let origin = -1;
    return {
      level: 'objects',
      hasTimes: true,
      hasOps,
      hasSizes: true,
      hasTtls: version > 2,
      headerBytes: HEADER_BYTES,
      records: Number(head.readBigInt64LE(24)),
      recordBytes,
      resembles: () => true,
      read(bytes, at, sink) {
        const code = version > 1 ? bytes[at + opAt] : NO_OP;
        if (code >= OPS.length && code !== NO_OP) throw new BadRow(`operation ${code} is not one of libCacheSim's`);
        const size = bytes.readUInt32LE(at + 12) + (version > 2 ? WORD * bytes.readInt32LE(at + 16) : 0);
        if (size < 0) throw new BadRow(`size ${size} is not a whole number of 0 or more`);
        const time = bytes.readUInt32LE(at);
        if (origin < 0) origin = time;
        sink.origin = origin;
        if (sink.takesObjects) sink.describe(0, size, version > 2 ? Math.max(0, bytes.readInt32LE(at + 24)) : 0);
        // As in libCacheSim, an id names the same object for every tenant.
        const tenant = version > 1 ? sink.volumes.named(String(bytes.readUIntLE(at + opAt + 1, 3))) : 0;
        sink.object(OPS[code] ?? unknown, time - origin, bytes.readInt32LE(at + 4), bytes.readInt32LE(at + 8), tenant);
      },
    };
  },
};

import { WORD } from '../keys/key.js';
import { Op } from '../requests.js';
import type { BinaryFormat } from './format.js';
import { TICKS_PER_SECOND } from './layout.js';

export const ORACLE_RECORD_BYTES = 24;

export const oracleGeneral: BinaryFormat = {
  kind: 'binary',
  name: 'oracle-general',
  description: "libCacheSim's binary records: time, id, size, next access",
  reader(_, { timeUnit = 's' }) {
    const ticksPerSecond = TICKS_PER_SECOND[timeUnit];
    let origin = -1;
    let viewed: Buffer | undefined;
    let view: DataView;
    return {
      level: 'objects',
      hasTimes: true,
      hasOps: false,
      hasSizes: true,

      flags: ['timeUnit'],
      recordBytes: ORACLE_RECORD_BYTES,
      resembles(bytes, at) {
        const low = bytes.readInt32LE(at + 16);
        const high = bytes.readInt32LE(at + 20);
        const never = low === -1 && (high === -1 || high === 0x7fffffff);
        // The next access lies ahead, unless the writer left it at 0 throughout.
        const next = high * WORD + (low >>> 0);
        const isAhead = next > at / ORACLE_RECORD_BYTES || (next === 0 && bytes.readUInt32LE(at + 12) > 0);
        return never || (high >= 0 && high < 4 && isAhead);
      },
      readAll(bytes, end, sink) {
        const { requests } = sink;
        const view = new DataView(bytes.buffer, bytes.byteOffset, end);
        if (origin < 0 && end > 0) origin = view.getUint32(0, true);
        sink.origin = origin / ticksPerSecond;
        const [start, first] = [requests.length, origin];
        requests.appendKeys(end / ORACLE_RECORD_BYTES);
        const { keys, times, length } = requests;
        for (let i = start, at = 0; i < length; i++, at += ORACLE_RECORD_BYTES) {
          const ticks = view.getUint32(at, true) - first;
          times[i] = ticksPerSecond === 1 ? ticks : ticks / ticksPerSecond;
          keys[2 * i] = view.getInt32(at + 4, true);
          keys[2 * i + 1] = view.getInt32(at + 8, true);
        }
        if (!sink.takesObjects) return;
        const details = requests.blankDetails(start);
        for (let i = start, at = 12; i < length; i++, at += ORACLE_RECORD_BYTES)
          details[3 * i + 1] = view.getUint32(at, true);
      },
      read(bytes, at, sink) {
        // A view's reads are compiled inline, and a Buffer's check their arguments first.
        if (bytes !== viewed) [viewed, view] = [bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length)];
        const time = view.getUint32(at, true);
        if (origin < 0) origin = time;
        sink.origin = origin / ticksPerSecond;
        if (sink.takesObjects) sink.describe(0, view.getUint32(at + 12, true), 0);
        sink.object(
          Op.unknown,
          (time - origin) / ticksPerSecond,
          view.getInt32(at + 4, true),
          view.getInt32(at + 8, true),
        );
      },
    };
  },
};

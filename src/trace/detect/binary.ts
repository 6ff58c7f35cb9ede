import { InputError } from '../../base/errors.js';
import { blktrace, isBlktrace } from '../formats/blktrace.js';
import type { BinaryFormat } from '../formats/format.js';
import { FORMATS } from '../formats/index.js';
import { isLcs, lcs } from '../formats/lcs.js';

/** The share of the head's whole records that resemble the format's. */
export function resemblance(format: BinaryFormat, head: Buffer): number {
  const reader = format.reader(head, {});
  const records = Math.min(256, Math.floor(head.length / reader.recordBytes));
  let alike = 0;
  for (let i = 0; i < records; i++) if (reader.resembles(head, i * reader.recordBytes)) alike++;
  return records > 0 ? alike / records : Number.NaN;
}

export function detectBinary(head: Buffer, complete: boolean): BinaryFormat {
  const formats = FORMATS.filter((format) => format.kind === 'binary').filter((format) => !format.mustBeNamed);
  if (isBlktrace(head)) return blktrace;
  if (isLcs(head)) return lcs;
  const likely = formats.filter((format) => resemblance(format, head) >= 0.8);
  const whole = likely.filter((format) => !complete || head.length % format.reader(head, {}).recordBytes === 0);
  const candidates = [whole.filter((format) => format.isMarked), whole].find((some) => some.length > 0) ?? likely;
  if (candidates.length === 1) return candidates[0];
  const flags = formats.map((format) => `--format ${format.name}`).join(' or ');
  const cause = candidates.length > 1 ? 'fits more than one format' : 'is cut short or fits no known format';
  throw new InputError(
    `the file is binary, and ${cause}; if it is sound, pass ${flags}, or for bare keys --format keys-u32le or the like`,
  );
}

import { InputError } from '../../base/errors.js';
import type { BinaryFormat } from './format.js';

export function isBlktrace(head: Buffer): boolean {
  return /^(..746165|656174)/.test(head.toString('hex', 0, 4));
}

/** It writes a file for each processor, and one of them alone would pass for a whole trace. */
export const blktrace: BinaryFormat = {
  kind: 'binary',
  name: 'blktrace',
  description: "blktrace's own files are recognised, and need blkparse to merge them",
  mustBeNamed: true,
  reader() {
    throw new InputError(
      "these are blktrace's binary records; merge them with blkparse, as in blkparse -i sda | lpca stats -",
    );
  },
};

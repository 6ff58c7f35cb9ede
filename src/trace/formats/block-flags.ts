import { quote } from '../../base/errors.js';
import { BadRow } from '../bytes/row.js';
import { Op } from '../requests.js';

/** The Linux block layer's flags: an optional F (flush first), then R, W, D (discard) or N (no data), then modifiers. */
export function opOfFlags(flags: string): Op | undefined {
  const letter = flags[flags.length > 1 && (flags[0] === 'F' || flags[0] === 'f') ? 1 : 0].toLowerCase();
  if (letter === 'r') return Op.read;
  if (letter === 'w') return Op.write;
  if ('dnfesam'.includes(letter)) return undefined;
  throw new BadRow(`flags ${quote(flags)} name no operation`);
}

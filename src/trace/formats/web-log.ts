import { InputError } from '../../base/errors.js';
import { WHOLE_LINE } from '../bytes/row.js';
import { lineReader, logFormatFault, planLines } from '../web/lines.js';
import { logFormatAdvice } from '../web/suggest.js';
import type { TextFormat } from './format.js';

export const webLog: TextFormat = {
  kind: 'text',
  name: 'web-log',
  description: 'the access log of a web server, a proxy or a CDN',
  separator: WHOLE_LINE,
  takesObjects: true,
  announces: (lines) => planLines(lines, {}) !== undefined,
  reader({ lines, options }) {
    const plan = planLines(lines, options);
    if (plan) return lineReader(plan, options);
    if (options.logFormat !== undefined) throw new InputError(logFormatFault(lines, options.logFormat));
    throw new InputError(`its lines fit no known layout of a web log. ${logFormatAdvice(lines)}`);
  },
};

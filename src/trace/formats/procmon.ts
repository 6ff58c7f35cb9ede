import { quote } from '../../base/errors.js';
import { BadRow } from '../bytes/row.js';
import { Op } from '../requests.js';
import type { TextFormat } from './format.js';

const NEEDED = ['operation', 'path', 'detail'];
/** Numbers are grouped as the machine's language has it. */
const EXTENT = /Offset: (-?\d(?:[,.'\s]?\d)*), Length: (\d(?:[,.'\s]?\d)*)/;

const namesIn = (line: string): string[] =>
  line
    .toLowerCase()
    .split(/[,;\t]/)
    .map((name) => name.replaceAll('"', '').trim());
const isHeader = (line: string): boolean => [...NEEDED, 'process name'].every((name) => namesIn(line).includes(name));

export const procmon: TextFormat = {
  kind: 'text',
  name: 'procmon',
  description: "file-level: Process Monitor's CSV",
  separator: ','.charCodeAt(0),
  announces: (lines) => lines.slice(0, 5).some(isHeader),
  reader({ lines }) {
    const names = namesIn(lines.find(isHeader) ?? 'time of day,process name,pid,operation,path,result,detail');
    const [operation, path, detail, result, time] = [...NEEDED, 'result', 'time of day'].map((name) =>
      names.indexOf(name),
    );
    return {
      level: 'files',
      hasTimes: time >= 0,
      hasOps: true,
      flags: ['separator'],
      read(row, sink) {
        row.expectFields(operation + 1, names.length);
        const op = { readfile: Op.read, writefile: Op.write }[row.text(operation).toLowerCase()];
        if (typeof op !== 'number') return sink.remarks.passOver('events other than ReadFile and WriteFile', true);
        if (result >= 0 && row.text(result).toUpperCase() !== 'SUCCESS')
          return sink.remarks.passOver('reads and writes that failed', true);
        const [, ...extent] = EXTENT.exec(row.text(detail)) ?? [];
        if (extent.length === 0) throw new BadRow(`expected an offset and a length in ${quote(row.text(detail))}`);
        if (extent[0][0] === '-') return sink.remarks.passOver('appends, whose offset is not given');
        const [offset, size] = extent.map((text) => Number(text.replace(/\D/g, '')));
        // Windows ignores letter case in paths.
        const file = sink.volumes.named(row.text(path).toLowerCase().replaceAll('\\', '/'));
        sink.bytes(file, op, time >= 0 ? row.time(time) : 0, offset, size);
      },
    };
  },
};

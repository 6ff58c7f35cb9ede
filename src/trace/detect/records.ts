import { InputError } from '../../base/errors.js';
import { JsonCutter } from '../bytes/json-cutter.js';
import { RecordSplitter } from '../bytes/json-records.js';
import { headerColumns } from '../formats/column-names.js';
import { fieldsOf, isBlockList } from '../formats/json-fields.js';
import { planLines } from '../web/lines.js';

const MOST_CANDIDATES = 8;

/** Whether lines of JSON are web requests or prompts; or, `byKey`, have anything that is plainly a key. */
function areRequests(lines: readonly string[], byKey: boolean): boolean {
  const fields = lines.slice(0, 20).flatMap((line) => [...(fieldsOf(line) ?? [])]);
  const columns = headerColumns(fields.flatMap(([name, value]) => (Array.isArray(value) ? [] : name)));
  return (
    fields.some(([name, value]) => Array.isArray(value) && isBlockList(name)) ||
    (byKey && columns.some(({ role, isWeak }) => !isWeak && (role === 'key' || role === 'offset'))) ||
    planLines(lines, {}) !== undefined
  );
}

function linesIn(head: Buffer, list: string): string[] {
  try {
    return new RecordSplitter('', list).take(head).toString().split('\n').filter(Boolean);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/**
 * If a file is JSON whose requests are not one on each line: the name of the lists that hold them, which is empty if
 * the whole file is that list.
 */
export function listOfRequests(head: Buffer): string | undefined {
  const text = head.toString().trimStart();
  if (!/^(\{\s*"|\[\s*\{)/.test(text)) return undefined;
  // Here the first entry may well be longer than the head.
  if (/^\{\s*"log"\s*:\s*\{/.test(text) && /"(entries|creator)"\s*:/.test(text)) return 'entries';
  const first = Buffer.from(text.split('\n', 1)[0].trim());
  const isByLine = new JsonCutter([]).cut(first, 0, first.length);
  const lists = [...new Set([...text.matchAll(/"([\w-]+)"\s*:\s*\[\s*\{/g)].map((match) => match[1]))];
  if (isByLine && lists.length === 0) return undefined;
  const whole = linesIn(head, '');
  if (areRequests(whole, isByLine)) return isByLine ? undefined : '';
  const isRecord = whole.length === 0 && !isByLine;
  return lists.slice(0, MOST_CANDIDATES).find((list) => {
    return (isRecord && list === 'requests') || areRequests(linesIn(head, list), true);
  });
}

import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { checkStored, parseJson, readText } from '../base/stored-json.js';
import { CURVES_VERSION } from '../curve/curve.js';

const curve = z
  .object({
    policy: z.string(),
    sizes: z.array(z.number().min(0)).min(1),
    missRatios: z.array(z.number().min(0).max(1)),
    byteMissRatios: z.array(z.number().min(0).max(1)).optional(),
  })
  .refine(({ sizes, missRatios }) => sizes.length === missRatios.length, 'sizes and missRatios differ in length')
  .refine(
    ({ sizes, byteMissRatios = sizes }) => sizes.length === byteMissRatios.length,
    'sizes and byteMissRatios differ in length',
  );

const savedSchema = z.object({
  version: z.literal(CURVES_VERSION).optional(),
  trace: z.string().optional(),
  window: z.number().optional(),
  footprint: z.number().optional(),
  blockSize: z.number().optional(),
  accesses: z.number().min(0),
  objects: z.boolean().optional(),
  requestedBytes: z.number().min(0).optional(),
  curves: z.array(curve).min(1),
});

/** One trace's curves, as `lpca mrc --json` prints them. */
export type SavedCurves = z.infer<typeof savedSchema>;

/** Reads a line for each trace, or one document over several lines. */
export function readSavedCurves(path: string): SavedCurves[] {
  const text = readText(path);
  const lines = text
    .split('\n')
    .map((line, i) => ({ where: `${path}:${i + 1}`, line: line.trim() }))
    .filter(({ line }) => line);
  const documents = lines.length > 0 && /^\{.*\}$/.test(lines[0].line) ? lines : [{ where: path, line: text }];
  const saved = documents.map(({ where, line }) =>
    checkStored(where, 'curve file', CURVES_VERSION, savedSchema, parseJson(where, line)),
  );
  if (saved.some((each) => each.window)) {
    throw new InputError(`${path}: this holds a curve for each window; save the whole trace's with lpca mrc --json`);
  }
  return saved;
}

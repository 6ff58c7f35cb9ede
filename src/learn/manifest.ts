import { createRequire } from 'node:module';
import type { z as Zod, ZodType } from 'zod';

export const MANIFEST_VERSION = 1;
export const MANIFEST_FILE = 'manifest.json';

function schemaIn(z: typeof Zod) {
  const byPolicy = z.record(z.string(), z.number().min(0));
  return z.object({
    version: z.literal(MANIFEST_VERSION),
    arch: z.enum(['residual', 'paper']),
    features: z.object({ set: z.string(), names: z.array(z.string()) }),
    policies: z.array(z.string()).min(1),
    /** Whether it was trained on objects. */
    objects: z.boolean().optional(),
    networks: z.array(
      z.object({ file: z.string().regex(/^[\w-]+\.onnx$/), sha256: z.string(), policies: z.array(z.string()).min(1) }),
    ),
    training: z.object({
      traces: z.array(z.object({ name: z.string(), sha256: z.string() })),
      /** Windows, by the way they were made. */
      windows: z.record(z.string(), z.number()),
      seed: z.number(),
      /** The digests of the networks that these were fine-tuned from. */
      from: z.array(z.string()).optional(),
    }),
    /** The mean absolute error on the windows that decided when training stopped. */
    validation: z.object({ windows: z.number(), mae: byPolicy }),
    /** The errors on workloads that were left out, if it was cross-validated. */
    leftOut: z.object({ folds: z.number(), windows: z.number(), medianMae: byPolicy, meanMae: byPolicy }).optional(),
    /** A band's half-width is a policy's factor times the error that the network expects. */
    bands: z.object({ calibratedOn: z.enum(['workloads left out', 'validation windows']), factors: byPolicy }),
    /** The range of each feature in training, and how far outside them a window may stray without a warning. */
    familiar: z.object({ low: z.array(z.number()), high: z.array(z.number()), limit: z.number() }),
  });
}

export type Manifest = Zod.infer<ReturnType<typeof schemaIn>>;

/** Zod takes longer to load than a window's curves take to predict, so it is loaded only for a model that is not shipped. */
export function manifestSchema(): ZodType<Manifest> {
  return schemaIn(createRequire(import.meta.url)('zod').z);
}

// The operator's settings, which the chart passes as one JSON variable.
import { z } from 'zod';
import { parseQuantity, QUANTITY_PATTERN } from '../api/quantity.js';
import { httpUrl } from '../api/source.js';
import { describeProblem, validate } from '../api/validate.js';

const VARIABLE = 'PYFLINK_OPERATOR_SETTINGS';

const schema = z.strictObject({
  toolImage: z.strictObject({
    image: z.string(),
    imagePullPolicy: z.string().optional(),
    pullSecrets: z.array(z.string()).optional(),
  }),
  defaults: z.strictObject({
    image: z.string().optional(),
    indexUrl: httpUrl.optional(),
    mavenRepository: httpUrl.optional(),
  }),
  cache: z
    .strictObject({
      volume: z.looseObject({ persistentVolumeClaim: z.looseObject({ claimName: z.string() }).optional() }),
      sizePerNamespace: z.coerce.string().regex(QUANTITY_PATTERN, 'must be a size, such as 10Gi'),
    })
    .transform(({ volume, sizePerNamespace }) => ({ volume, bytesPerNamespace: parseQuantity(sizePerNamespace) }))
    .optional(),
  lease: z.strictObject({ namespace: z.string(), name: z.string() }),
  logLevel: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
  healthPort: z.int().default(8080),
});

export function readSettings(env: NodeJS.ProcessEnv): z.output<typeof schema> {
  const { value, problems } = validate(schema, JSON.parse(env[VARIABLE] ?? '{}'));
  if (problems) throw new Error(`${VARIABLE}: ${problems.map(describeProblem).join('; ')}`);
  return value;
}

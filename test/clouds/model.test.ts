// The recipe for a large model, with a real model from huggingface.co on real Flink.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { output, prepared, refusal } from '../support/cli.js';
import { scriptSpec } from '../support/manifests.js';
import { inProject } from '../support/paths.js';

const MODEL = 'hf://Xenova/all-MiniLM-L6-v2';

test('the example runs the model in a Python function', async () => {
  const { spec } = parse(readFileSync(inProject('examples/model.yaml'), 'utf8')) as { spec: object };
  expect(await output(spec)).toEqual([
    '+I[My parcel has not arrived, delivery]',
    '+I[You charged my card twice, payment]',
    '+I[I forgot my password, login]',
  ]);
});

test('a file of the model is locked to a commit, which gives the same bytes', async () => {
  const withFile = (url: string) => scriptSpec('', { python: { files: [{ url }] } });
  const [, first] = (await prepared(withFile(`${MODEL}/config.json`))).lock.artifacts;
  expect(first?.commit).toMatch(/^[0-9a-f]{40}$/);
  const [, second] = (await prepared(withFile(`${MODEL}@${first?.commit ?? ''}/config.json`))).lock.artifacts;
  expect(second).toMatchObject({ commit: first?.commit, sha256: first?.sha256 });
  expect(await refusal(withFile(`${MODEL}/weights.bin`))).toMatch(
    /^SourceNotFound: .*has no weights.bin, but .*config/,
  );
});

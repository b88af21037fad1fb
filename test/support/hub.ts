// A model on the Hugging Face Hub, as files that any web server can serve.
import { createHash } from 'node:crypto';

const digest = (algorithm: string, text: string) => createHash(algorithm).update(text).digest('hex');

export const commitOf = (files: Record<string, string>) => digest('sha1', JSON.stringify(files));

/** Files named `.onnx` are listed as large ones, with their hash. */
export function asHub(model: string, files: Record<string, string>, revision = 'main') {
  const sha = commitOf(files);
  const tree = Object.entries(files).map(([path, content]) => ({
    type: 'file',
    path,
    size: Buffer.byteLength(content),
    ...(path.endsWith('.onnx') && { lfs: { oid: digest('sha256', content) } }),
  }));
  const folders = tree.flatMap(({ path }) => /^.*(?=\/)/.exec(path) ?? []).map((path) => ({ type: 'directory', path }));
  return {
    [`api/models/${model}/revision/${revision}`]: JSON.stringify({ sha }),
    [`api/models/${model}/tree/${sha}`]: JSON.stringify([...folders, ...tree]),
    ...Object.fromEntries(Object.entries(files).map(([path, text]) => [`${model}/resolve/${sha}/${path}`, text])),
  };
}

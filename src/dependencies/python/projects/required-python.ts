// The Pythons that a project's file allows, which is known before there is an interpreter to read the rest for.
import path from 'node:path';
import { isMap } from '../../../values/json.js';
import type { ProjectFile, ProjectFormat } from './project-file.js';

export interface RequiredPython {
  /** In Poetry's notation or the standard one. */
  range: string;
  /** The name of the file that says so. */
  file: string;
  /** A lock may lack the packages that another Python needs. A pyproject.toml is resolved for any. */
  isLock: boolean;
}

const PLACES: Record<ProjectFormat, string[]> = {
  'uv.lock': ['requires-python'],
  'pylock.toml': ['requires-python'],
  'poetry.lock': ['metadata.python-versions'],
  'Pipfile.lock': ['_meta.requires.python_full_version', '_meta.requires.python_version'],
  'pyproject.toml': ['project.requires-python', 'tool.poetry.dependencies.python'],
};

export function requiredPython({ format, path: file, content }: ProjectFile): RequiredPython | undefined {
  const at = (place: string): unknown =>
    place.split('.').reduce((value, key) => (isMap(value) ? value[key] : undefined), content);
  const written = PLACES[format].map(at).find((value) => typeof value === 'string');
  if (!written) return undefined;
  const range = format === 'Pipfile.lock' && /^\d+(\.\d+)?$/.test(written) ? `==${written}.*` : written;
  return { range, file: path.basename(file), isLock: format !== 'pyproject.toml' };
}

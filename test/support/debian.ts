import path from 'node:path';
import { execa } from 'execa';
import { hasCommand } from '../cluster/host.js';
import { cachedFolder } from './cache.js';

/** A program from the PATH, or else from its Debian package. That is only unpacked, so that it starts no service. */
export async function debianProgram(name: string, debianPackage = name) {
  if (await hasCommand(name)) return name;
  const folder = await cachedFolder(
    `debian-${debianPackage}`,
    (cwd) => execa({ cwd })`sh -ec ${`apt-get download ${debianPackage}; dpkg-deb --extract *.deb .`}`,
  );
  return path.join(folder, 'usr/bin', name);
}

import { execa } from 'execa';
import { scratch, writeFiles } from './scratch.js';

/** A new repository, whose default branch is main. */
export async function gitRepository() {
  const folder = scratch();
  const env = { GIT_CONFIG_GLOBAL: '/dev/null' };
  const git = async (...args: string[]) =>
    (await execa('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.test', ...args], { cwd: folder, env }))
      .stdout;
  await git('init', '--initial-branch=main');
  async function commit(files: Record<string, string>) {
    writeFiles(folder, files);
    await git('add', '.');
    await git('commit', '--message=change');
    await git('update-server-info');
    return git('rev-parse', 'HEAD');
  }
  return { folder, git, commit };
}

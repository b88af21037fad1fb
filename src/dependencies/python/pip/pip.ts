// Runs pip for one environment: to resolve requirements into locked packages, and to install those.
import fs from 'node:fs';
import path from 'node:path';
import { messageOf } from '../../../api/status/failure.js';
import type { LockedPackage } from '../../../formats/lock.js';
import type { PipTask } from '../../../formats/python/pip.js';
import { publicUrl } from '../../../messages/redact.js';
import { decodeText } from '../../../values/text.js';
import type { Context } from '../../context.js';
import { runToEnd, type ProcessResult } from '../../../system/subprocess.js';
import { IndexAccess } from './index-access.js';
import type { Interpreter } from '../interpreters/interpreter.js';
import { PackagePlaces } from '../requirements/package-places.js';
import { askedForLogin, includeFailure, pipFailure } from './pip-failure.js';
import type { PipInputs } from './pip-inputs.js';
import { readReport } from './pip-report.js';
import { readProject, type ReadProject } from '../projects/read-project.js';
import { formatRequirement, invalid } from '../requirements/requirement-line.js';
import { withVariables, type Requirements } from '../requirements/requirements-file.js';
import { INSTALL_SECONDS, installWheels } from './uv.js';

const MOST_REMOTE_FILES = 50;

export interface Request {
  lines: string[];
  constraints?: string[];
  /** Whether to leave out what the lines depend on. */
  alone?: boolean;
  /** Builds the packages too, since one that gives its metadata may still not build, and puts them in this folder. */
  builtInto?: string;
  requireHashes?: boolean;
}

export type Resolver = Pick<Pip, 'requirements' | 'project' | 'places' | 'resolve' | 'failure'>;

const quoted = (word: string): string => `'${word.replaceAll("'", `'"'"'`)}'`;

export class Pip {
  private readonly access: IndexAccess;
  private own: Requirements;

  private constructor(
    private readonly context: Context,
    private readonly python: string,
    private readonly base: Interpreter,
    private readonly inputs: PipInputs,
    readonly project?: ReadProject,
  ) {
    this.access = new IndexAccess(context);
    this.own = inputs.requirements;
  }

  static async open(context: Context, python: string, base: Interpreter, inputs: PipInputs): Promise<Pip> {
    const pins = inputs.conda?.pipPins;
    const project = inputs.project ? await readProject(context, base, inputs.project) : pins && { pins, addresses: [] };
    const pip = new Pip(context, python, base, inputs, project);
    await pip.readRemoteFiles();
    return pip;
  }

  /** All the lines: those of the project, of the file and of the spec. */
  get requirements(): Requirements {
    const joined = (list: 'packages' | 'constraints' | 'options'): string[] => [
      ...(this.project?.[list] ?? []).map((line) => withVariables(line, this.context.env)),
      ...this.own[list],
    ];
    return {
      ...this.own,
      packages: joined('packages'),
      constraints: joined('constraints'),
      options: joined('options'),
    };
  }

  get places(): PackagePlaces {
    return new PackagePlaces(this.context, this.requirements, this.project);
  }

  /** Returns what must be installed on top of the environment, or pip's outcome when there is no solution. */
  async resolve(request: Request): Promise<LockedPackage[] | ProcessResult> {
    const { lines, constraints = [], alone, builtInto, requireHashes } = request;
    if (lines.length === 0) return [];
    const { scratch } = this.context;
    const report = path.join(scratch, 'report.json');
    const outcome = await this.run(
      [...lines, `--constraint "${this.write('constraints.txt', constraints)}"`],
      [
        builtInto ? `--target=${builtInto}` : '--dry-run',
        ...(alone ? ['--no-deps'] : []),
        ...(requireHashes ? ['--require-hashes'] : []),
        `--report=${report}`,
      ],
    );
    return outcome.ok ? readReport(report, this.places.unlisted) : outcome;
  }

  async install(packages: LockedPackage[]): Promise<void> {
    // In a prepare pod uv gets only local wheels, since pip has just downloaded the others and has them in its cache.
    const wheels = packages.filter(
      ({ url, sha256 }) => sha256 && url.endsWith('.whl') && (this.context.lock ?? url.startsWith('file:')),
    );
    let rest = packages;
    try {
      if (wheels.length > 0) await this.unpackWithUv(wheels);
      rest = packages.filter((each) => !wheels.includes(each));
    } catch (error) {
      this.context.progress(`pip installs the wheels, since uv could not: ${messageOf(error)}`);
    }
    for (const { lines, flags } of this.batchesOf(rest)) {
      const outcome = await this.run(lines, [...flags, '--ignore-installed']);
      if (!outcome.ok) throw this.failure(outcome);
    }
  }

  /** Downloads or builds a wheel of each package. A package that fails has no wheel in the folder afterwards. */
  async saveWheels(packages: LockedPackage[], wheels: string): Promise<void> {
    for (const { lines, flags } of this.batchesOf(packages)) await this.run(lines, flags, { wheels });
  }

  failure(outcome: ProcessResult): Error {
    const { cacheDir, project } = this.inputs;
    return pipFailure(outcome, {
      cacheDir,
      platform: `Python ${this.base.version} on ${this.base.platform}`,
      locked: this.context.lock !== undefined,
      projectLock: this.project?.pins && project && path.basename(project.file.path),
      lines: this.requirements.packages,
      unset: this.places.unsetVariables,
    });
  }

  /** Every pod fetches the files that are included by URL, as they may name the index. With a lock, they may be gone. */
  private async readRemoteFiles(): Promise<void> {
    const fetched = new Map<string, string>();
    const into = path.join(this.context.scratch, 'included.txt');
    for (let url; (url = this.own.unread[0]); this.own = this.inputs.reread(fetched)) {
      if (fetched.size >= MOST_REMOTE_FILES)
        throw invalid(`The requirements include more than ${MOST_REMOTE_FILES} files by URL. Join them.`);
      const trusted = this.own.options
        .filter((line) => line.startsWith('--trusted-host '))
        .map((line) => line.replace(' ', '='));
      const outcome = await this.run([], trusted, { download: { url: this.access.lift(url), into } });
      if (!outcome.ok && !this.context.lock) throw includeFailure(outcome, publicUrl(url));
      fetched.set(url, outcome.ok ? decodeText(fs.readFileSync(into)).text : '');
    }
  }

  private async unpackWithUv(wheels: LockedPackage[]): Promise<void> {
    const file = this.write('wheels.txt', this.linesFor(wheels.map((each) => ({ ...each, direct: true }))));
    const access = this.variables(this.places);
    const network = { SSL_CERT_FILE: access.PIP_CERT, UV_HTTP_TIMEOUT: access.PIP_TIMEOUT, UV_HTTP_RETRIES: '0' };
    await installWheels(this.context, this.python, ['--require-hashes', `--requirements=${file}`], {
      ...access,
      ...network,
    });
  }

  /** pip wants a hash for every line or for none, and a folder or a repository has none. */
  private batchesOf(packages: LockedPackage[]): { lines: string[]; flags: string[] }[] {
    const batches = [packages.filter((each) => each.sha256), packages.filter((each) => !each.sha256)];
    return batches
      .filter((batch) => batch.length > 0)
      .map((batch) => {
        // pip would reuse a wheel that was built with other options.
        const afresh = batch.some((each) => each.buildOptions) ? ['--no-cache-dir'] : [];
        return { lines: this.linesFor(batch), flags: ['--no-deps', ...afresh] };
      });
  }

  private linesFor(packages: LockedPackage[]): string[] {
    const { places } = this;
    return packages.map(({ name, version, url, direct, sha256, buildOptions = [] }) => {
      const options = [
        ...(sha256 ? [`--hash=sha256:${sha256}`] : []),
        ...buildOptions.map((each) => each.replace(/(?<==).*/s, quoted)),
      ];
      const location = direct ? places.asWritten(url) : undefined;
      return formatRequirement({ name, range: `==${version}`, location, options: options.join(' ') });
    });
  }

  private write(name: string, lines: string[]): string {
    // The byte order mark makes pip read UTF-8 in any locale.
    return this.access.keep(name, `\uFEFF${this.access.lift(lines.join('\n'))}\n`);
  }

  private variables({ addresses, indexUrls }: PackagePlaces): NodeJS.ProcessEnv {
    const { env } = this.context;
    for (const address of addresses) this.access.lift(address);
    return {
      ...this.access.variables(indexUrls, this.base.version),
      // These two variables set the same option, and pip does not define which of them wins.
      PIP_DEFAULT_TIMEOUT: undefined,
      PIP_TIMEOUT: env.PIP_TIMEOUT ?? env.PIP_DEFAULT_TIMEOUT ?? '20',
    };
  }

  private async run(
    lines: string[],
    flags: string[],
    instead?: Pick<PipTask, 'download' | 'wheels'>,
  ): Promise<ProcessResult> {
    const { helpers, pip, env, scratch } = this.context;
    const { cacheDir, folder } = this.inputs;
    const { places } = this;
    const file = this.write('requirements.txt', [...places.options, ...lines]);
    const copies = fs.mkdtempSync(path.join(scratch, 'copies-'));
    const task: PipTask = {
      routes: places.routes((url) => this.access.lift(url)),
      copies,
      tools: path.join(scratch, 'tools'),
      ...instead,
    };
    const offline = cacheDir ? ['--no-index', `--find-links=${cacheDir}`] : [];
    const taskFile = this.access.keep('task.json', JSON.stringify(task));
    const helper = [this.python, path.join(helpers, 'pip/run_pip.py'), pip, taskFile];
    const outcome = await runToEnd([...helper, `--requirement=${file}`, ...offline, ...flags], {
      cwd: folder,
      timeoutSeconds: INSTALL_SECONDS,
      env: {
        ...env,
        ...this.variables(places),
        PIP_RETRIES: env.PIP_RETRIES ?? '3',
        // Unlike --no-compile, the variable also reaches the inner pips that install build tools.
        PIP_COMPILE: '0',
        PIP_NO_INPUT: '1',
        PIP_USER: '0',
        PIP_PROGRESS_BAR: 'off',
        PIP_DISABLE_PIP_VERSION_CHECK: '1',
        PYTHONUTF8: '1',
        NO_COLOR: '1',
      },
    });
    fs.rmSync(copies, { recursive: true, force: true });
    // This holds after a success too: pip passes over an extra index that asks for a login.
    return this.access.noteAsking(askedForLogin(outcome), places.indexUrls) ? this.run(lines, flags, instead) : outcome;
  }
}

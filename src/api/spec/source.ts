// A source: one file or folder that a job depends on, and where it comes from.
import { z } from 'zod';
import { avoids, exactlyOneOf, matches, needs, withRules } from '../schema/rules.js';

export const objectName = withRules(
  z.string().max(253),
  matches(/^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$/, 'must be a Kubernetes name: lower-case letters, digits, - and .'),
);

export const httpUrl = withRules(z.string().max(2048), matches(/^https?:\/\/[^\s/]\S*$/, 'must be an http(s):// URL'));

export const secretRef = z.strictObject({ name: objectName.describe("A Secret in the job's namespace.") });

const innerPath = withRules(
  z.string().min(1).max(255),
  avoids(/^\/|(^|\/)\.\.(\/|$)|[\\\x00-\x1f]/, 'must be a relative path with / as its separator, and no ..'), // eslint-disable-line no-control-regex
);

const keyOrAllKeys = z.strictObject({
  name: objectName.describe("Its name, in the job's namespace."),
  key: withRules(z.string().max(253), matches(/^\.?[-\w][-.\w]*$/, 'must be a key: letters, digits, -, _ and .'))
    .describe('The key of one file. Default: a folder of all keys.')
    .optional(),
});

const configMap = withRules(
  keyOrAllKeys.extend({
    continuedIn: z
      .array(objectName)
      .max(16)
      .describe('Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.')
      .optional(),
  }),
  needs('continuedIn', 'key', 'continuedIn needs key'),
);

const git = z.strictObject({
  url: withRules(
    z.string().max(1024),
    matches(/^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)/, 'must be an https://, ssh://, git:// or user@host:path URL'),
  ).describe('The repository.'),
  ref: withRules(z.string().max(255), matches(/^\w[^\s:^~?*]*$/, 'must be a branch, a tag or a commit'))
    .describe("A branch, tag or commit. Default: the repository's default branch.")
    .optional(),
  path: innerPath.describe('A file or folder in the repository. Default: all of it.').optional(),
});

const BUCKET_SCHEMES = ['s3', 's3a', 's3p', 'gs', 'abfs', 'abfss'] as const;
export type BucketScheme = (typeof BUCKET_SCHEMES)[number];

/** Undefined for a URL that names no bucket of an object store. */
export const bucketSchemeOf = (url: string): BucketScheme | undefined =>
  BUCKET_SCHEMES.find((scheme) => scheme === /^(\w+):\/\/[^/]/.exec(url)?.[1]);

/** The schemes of a `url` that is downloaded. A test holds the pattern of `url`, below, to this list and file. */
export const REMOTE_SCHEMES = ['http', 'https', ...BUCKET_SCHEMES, 'hf', 'hdfs', 'webhdfs', 'swebhdfs'] as const;
export type UrlScheme = (typeof REMOTE_SCHEMES)[number] | 'file';

const origins = {
  inline: z.string().describe('The text of the file. Needs name.').optional(),
  configMap: configMap.describe('A ConfigMap. Editing it upgrades the job.').optional(),
  secret: keyOrAllKeys.describe("A Secret. Only the job's own pods read it.").optional(),
  url: withRules(
    z.string().max(4096),
    matches(
      /^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\//,
      'must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://',
    ),
  )
    .describe('A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder.')
    .optional(),
  git: git.describe('A git repository, locked to a commit.').optional(),
  maven: withRules(
    z.string().max(255),
    matches(/^\w[-.\w]*(:\w[-+.\w]*){2,3}$/, 'must be group:artifact:version, with an optional :classifier'),
  )
    .describe('A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.')
    .optional(),
};

const options = {
  name: innerPath.describe('The file name, which may be a path such as pkg/util.py. Default: its own.').optional(),
  sha256: withRules(z.string().max(64), matches(/^[0-9a-fA-F]{64}$/, 'must be 64 hexadecimal digits'))
    .describe('The SHA-256 that the file must have.')
    .optional(),
  secretRef: secretRef.describe('The credentials for url, git or maven, and ca.crt for a custom CA.').optional(),
  repository: httpUrl.describe("The repository for maven. Default: the platform's, or Maven Central.").optional(),
};

/** The field that says where a source comes from. src/dependencies/sources/kinds.ts has a row for each. */
export type SourceOrigin = keyof typeof origins;
export const ORIGINS = Object.keys(origins) as SourceOrigin[];
const commonRules = [
  needs<string>('inline', 'name', 'inline needs name, the name of the file'),
  needs<string>('repository', 'maven', 'repository applies only to maven'),
];

const plainSource = z.strictObject({ ...origins, ...options });
const sourceRules = [exactlyOneOf(ORIGINS), ...commonRules];

export const source = withRules(plainSource, ...sourceRules);

export const archiveSource = withRules(
  plainSource.extend({
    target: innerPath.describe("The folder to unpack into. Default: the archive's full file name.").optional(),
  }),
  ...sourceRules,
);

export const projectSource = withRules(
  plainSource.extend({
    workingDir: innerPath.describe('The folder in it that is the working directory. Default: its root.').optional(),
    extraFiles: z
      .array(source)
      .max(100)
      .describe('Files that come from elsewhere, each put into the project as it is, at its name.')
      .optional(),
  }),
  ...sourceRules,
);

/** A source, or the path of a file or folder that another source has brought. */
export const sourceOrPath = withRules(
  z.strictObject({
    ...origins,
    path: innerPath.describe('A file or folder in python.project, files or archives.').optional(),
    ...options,
  }),
  exactlyOneOf([...ORIGINS, 'path']),
  ...commonRules,
);

export type Source = z.output<typeof archiveSource> & z.output<typeof sourceOrPath> & z.output<typeof projectSource>;

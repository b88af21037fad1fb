// Where a job's state lies. Jobs depend on this layout to find what earlier releases stored, so it must not change.

/** The uid keeps apart two jobs of one name, even in one namespace at different times. */
export const jobFolder = (root: string, job: { namespace: string; name: string; uid: string }): string =>
  `${root.replace(/\/+$/, '')}/${job.namespace}/${job.name}-${job.uid}`;

/** Splits a job's folder into the namespace's folder and the name within it. */
export function splitJobFolder(folder: string): { jobs: string; job: string } {
  const slash = folder.lastIndexOf('/');
  return { jobs: folder.slice(0, slash), job: folder.slice(slash + 1) };
}

/** The folder that records the runs under a storage.id. No job's folder can be called `ids`, since each ends in a uid. */
export const registryFolder = (folder: string, id: string): string => `${splitJobFolder(folder).jobs}/ids/${id}`;

export interface RunFolders {
  checkpoints: string;
  savepoints: string;
  /** The savepoints that stopped the run. They commit its output, so a later run must never miss one. */
  stops: string;
  highAvailability: string;
  /** How the run's job ended, as Flink records it. */
  results: string;
}

export const runFolders = (folder: string, run: number): RunFolders => ({
  checkpoints: `${folder}/checkpoints/${run}`,
  savepoints: `${folder}/savepoints/${run}`,
  stops: `${folder}/savepoints/${run}-stop`,
  highAvailability: `${folder}/ha/${run}`,
  results: `${folder}/ha/${run}/results`,
});

/** Only a job with Flink's changelog state backend has this folder. Later runs' checkpoints may name files in it. */
export const changelogFolder = (folder: string, run: number): string => `${folder}/changelog/${run}`;

/** Holds the records on which the job's functions have raised. operator_stored_records.py has its layout. */
export const recordsFolder = (folder: string): string => `${folder}/records`;
export const skippedFolder = (folder: string): string => `${recordsFolder(folder)}/skipped`;

/** Each run has HA data of its own, so Flink can never revive an earlier run's job graph. Flink allows 45 characters. */
export const clusterIdOf = (uid: string, run: number): string => `pf-${uid.replaceAll('-', '')}-${run}`;

/** The id that Flink gives a job with HA: Java's hash of the cluster id. Its ConfigMap is named after it. */
export function jobIdOf(clusterId: string): string {
  const hash = Buffer.from(clusterId).reduce((sum, byte) => (Math.imul(sum, 31) + byte) | 0, 0);
  return BigInt.asUintN(64, BigInt(hash)).toString(16).padStart(16, '0').padEnd(32, '0');
}

export const haConfigMapNames = (clusterId: string): string[] => [
  `${clusterId}-cluster-config-map`,
  `${clusterId}-${jobIdOf(clusterId)}-config-map`,
];

export function parseClusterId(id = ''): { uid: string; run: number } | undefined {
  const parts = /^pf-(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})-(\d+)$/.exec(id);
  return parts ? { uid: parts.slice(1, 6).join('-'), run: Number(parts[6]) } : undefined;
}

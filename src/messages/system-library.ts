// The remedy for a system library that cannot be loaded, whether a check or the running job found that out.

/** The conda-forge packages of libraries that wheels often expect, where the name is not the library's own. */
const PACKAGES: Partial<Record<string, string>> = {
  libX11: 'xorg-libx11',
  libXext: 'xorg-libxext',
  libXrender: 'xorg-libxrender',
  libSM: 'xorg-libsm',
  libgssapi_krb5: 'krb5',
  'libgthread-2.0': 'libglib',
  'libglib-2.0': 'libglib',
  libmariadb: 'mariadb-connector-c',
  libodbc: 'unixodbc',
  libsasl2: 'cyrus-sasl',
  libtbb: 'tbb',
};
const SAME_NAME = ['libaio', 'libEGL', 'libexpat', 'libGL', 'libgomp', 'libpq', 'libsndfile', 'libxcb', 'libxml2'];

export const MISSING_LIBRARY = /([\w.+-]+): cannot open shared object file/;

/** `libraries` are file names, such as libGL.so.1. */
export function addTheLibraries(libraries: string[]): string {
  const stems = libraries.map((library) => library.replace(/\.so.*/, ''));
  const known = stems.flatMap((stem) => PACKAGES[stem] ?? (SAME_NAME.includes(stem) ? stem.toLowerCase() : []));
  const isComplete = known.length === stems.length;
  const packages = isComplete
    ? [...new Set(known)].join(', ')
    : `the conda-forge package that has ${libraries.join(' and ')}`;
  return `Add ${packages} to spec.python.requirements.conda, or to the job's conda file.`;
}

// The runtime image by itself, and an image that is laid out like the official one and has no Python.
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { load } from '../cluster/cluster.js';
import { fileServerUrl, onFileServer } from '../cluster/file-server.js';
import { officialLikeImage, runtimeImage } from '../cluster/images.js';
import { jobManifest, scriptSpec, udfProgram } from '../support/manifests.js';
import { Namespace } from '../e2e/namespace.js';

/**
 * Packs the Python of the runtime image as two whole environments, as conda-pack and zip would.
 * The driver's lies one folder deeper, has lost its execute bits, and borrows the packages of the workers'.
 */
const PACK = `
[ ! -e driver.zip ] || exit 0
mkdir -p build/env/bin build/env/lib
cp /usr/bin/python3.11 build/env/bin/
ln -s python3.11 build/env/bin/python
cp -rL /usr/lib/python3.11 build/env/lib/
rm -r build/env/lib/python3.11/config-*
tar --create --file=workers.tar --directory=build/env .
tar --append --file=workers.tar --directory=/opt/pyflink --exclude='*.jar' --exclude=tests \
  --transform=s/site-packages/dist-packages/ lib/python3.11/site-packages
mkdir build/env/lib/python3.11/dist-packages
echo /pyflink/work/workers.tar/lib/python3.11/dist-packages > build/env/lib/python3.11/dist-packages/workers.pth
chmod -x build/env/bin/python3.11
python3 -m zipfile --create driver.zip build/env
rm -r build`;

test('whole environments from archives run a job there, and without one it is refused', async () => {
  const [image] = await Promise.all([officialLikeImage(), onFileServer(PACK)]);
  await load(image);
  const ns = await Namespace.create();
  const body = `is_warm = "mpmath" in sys.modules and "warm_workers" in open("/proc/self/cmdline").read()
import mpmath
return [driver, sys.prefix, sys.base_prefix, mpmath.__version__, is_warm]`;
  const program = udfProgram(body, {
    before: 'import mpmath, sys; driver = sys.base_prefix',
  });
  const python = {
    archives: [{ url: `${fileServerUrl}/workers.tar` }, { url: `${fileServerUrl}/driver.zip`, target: 'driver' }],
    executable: 'workers.tar/bin/python',
    clientExecutable: 'driver/env/bin/python',
    requirements: { packages: ['mpmath'] },
  };
  // The job must be seen to finish though this file writes no log of its own.
  const logConfiguration = { 'log4j-console.properties': 'rootLogger.level = WARN' };
  await ns.apply(
    jobManifest('bare', scriptSpec('', { image })),
    jobManifest('packed', scriptSpec(program, { image, python, logConfiguration })),
  );

  expect((await ns.ended('bare')).error).toMatchObject({
    reason: 'InterpreterNotFound',
    message: expect.stringMatching(/has no Python.*conda environment/) as string,
  });
  expect(await ns.ended('packed')).toMatchObject({
    phase: 'Finished',
    runtime: {
      executable: '/pyflink/work/workers.tar/bin/python',
      clientExecutable: '/pyflink/work/driver/env/bin/python',
    },
  });
  await ns.printed(
    'packed',
    "+I[['/pyflink/work/driver/env', '/pyflink/env', '/pyflink/work/workers.tar', '1.1.0', True]]",
  );
});

test("Python alone runs one job after another in the runtime image, as a user's tests would", async () => {
  const input = `${udfProgram('return ["alone"]').trimEnd()}.wait()`.repeat(2);
  const script = 'cat > /tmp/job.py && timeout --signal=KILL 600 python /tmp/job.py';
  const flags = ['--rm', '--interactive', '--network=none', '--hostname=localhost', '--log-driver=none'];
  const { stdout } = await execa({ input })`docker run ${flags} ${await runtimeImage()} bash -c ${script}`;
  expect(stdout.match(/\+I\[\['alone'\]\]/g)).toHaveLength(2);
});

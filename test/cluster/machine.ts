// The container that is the cluster's one node.
import { execa } from 'execa';
import { GenericContainer, Wait } from 'testcontainers';
import { machineImages } from './images.js';
import { step } from './host.js';

const NAME = 'pyflink-test-cluster';
const API_PORT = 6443;
/** The name that machine/containerd.toml expects. */
const PAUSE_IMAGE = 'pyflink.test/sandbox:1';

/** Enough for a kubelet, on engines that refuse privileged containers. */
class MachineContainer extends GenericContainer {
  constructor(image: string) {
    super(image);
    Object.assign(this.hostConfig, {
      CapAdd: ['DAC_READ_SEARCH', 'IPC_LOCK', 'NET_ADMIN', 'SYS_ADMIN', 'SYS_NICE', 'SYS_PTRACE', 'SYSLOG'],
      CgroupnsMode: 'private',
      DeviceCgroupRules: ['a *:* rwm'],
      Devices: [{ PathOnHost: '/dev/kmsg', PathInContainer: '/dev/kmsg', CgroupPermissions: 'rw' }],
      Mounts: ['/var/lib/containerd', '/var/lib/kubelet'].map((Target) => ({ Type: 'volume', Target })),
      SecurityOpt: ['apparmor=unconfined', 'seccomp=unconfined'],
      Tmpfs: { '/run': 'exec' },
    });
  }
}

export const onMachine = (...command: string[]) => execa`docker exec ${NAME} ${command}`;

export const copyToMachine = (from: string, to: string) => execa`docker cp ${from} ${NAME}:${to}`;

/** The image of the node, when it is running. */
export async function runningMachine() {
  const { stdout } = await execa`docker ps --filter name=^${NAME}$ --format ${'{{.Image}}'}`;
  return stdout || undefined;
}

export async function removeMachine() {
  await execa({ reject: false })`docker rm --force --volumes ${NAME}`;
}

export async function loadImage(tag: string) {
  const { stdout } = await onMachine('ctr', '--namespace=k8s.io', 'images', 'list', '--quiet');
  if (stdout.split('\n').includes(tag)) return;
  await step(
    `Loading ${tag}`,
    () =>
      execa({ buffer: { stdout: false } })`docker save ${tag}`
        .pipe`docker exec --interactive ${NAME} ctr --namespace=k8s.io images import -`,
  );
}

/** Starts the node unless it is running and current, and returns a kubeconfig for it. */
export async function startMachine(kubernetesBinary: string) {
  const images = await machineImages(kubernetesBinary);
  if ((await runningMachine()) !== images.machine) {
    await removeMachine();
    // The cluster outlives this process, and `cluster:down` removes it.
    process.env.TESTCONTAINERS_RYUK_DISABLED = 'true';
    await step('Starting Kubernetes', () =>
      new MachineContainer(images.machine)
        .withName(NAME)
        .withExposedPorts(API_PORT)
        .withWaitStrategy(Wait.forLogMessage('The control plane is up.'))
        .withStartupTimeout(300_000)
        .start(),
    );
  }
  await execa`docker tag ${images.pause} ${PAUSE_IMAGE}`;
  await loadImage(PAUSE_IMAGE);
  const port = /:(\d+)$/m.exec((await execa`docker port ${NAME} ${API_PORT}`).stdout)?.[1] ?? '';
  const { stdout: kubeconfig } = await onMachine('cat', '/var/lib/machine/kubeconfig');
  return `${kubeconfig.replace(`127.0.0.1:${API_PORT}`, `127.0.0.1:${port}`)}\n`;
}

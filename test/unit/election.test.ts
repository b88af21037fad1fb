import { once } from 'node:events';
import { KubeConfig } from '@kubernetes/client-node';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { ApiError, KubeClient } from '../../src/kube/client.js';
import { Election, type ElectionOptions, type Term } from '../../src/kube/election.js';
import { eventually } from '../support/wait.js';
import { listen } from '../support/web-server.js';

interface Lease {
  metadata: { resourceVersion?: string };
  spec: object;
}

function contest(timing: ElectionOptions['timing']) {
  let lease: Lease | undefined;
  const terms: (Term & { candidate: string })[] = [];
  const overlaps: string[] = [];
  function store({ metadata, spec }: Lease) {
    if (metadata.resourceVersion !== lease?.metadata.resourceVersion) throw new ApiError(409, 'conflict');
    return (lease = {
      metadata: { resourceVersion: `${Number(metadata.resourceVersion ?? 0) + 1}` },
      spec: { ...lease?.spec, ...spec },
    });
  }
  function enter(candidate: string) {
    const [stopper, link] = [new AbortController(), { cut: false }];
    const reach = async <T>(call: () => T) => (link.cut ? Promise.reject(new Error('ECONNREFUSED')) : call());
    const api = {
      get: () => reach(() => lease),
      create: (_: string, __: string, body: Lease) => reach(() => store(body)),
      mergePatch: (_: object, body: Lease) => reach(() => store(body)),
    } as unknown as ElectionOptions['api'];
    const election = new Election({
      api,
      candidate,
      timing,
      lease: { namespace: 'a', name: 'b' },
      log: pino({ enabled: false }),
    });
    const done = election.run(stopper.signal, async (term) => {
      overlaps.push(...terms.filter(({ holds }) => holds()).map((other) => other.candidate));
      terms.push({ ...term, candidate });
      await once(term.signal, 'abort');
    });
    const leave = () => {
      stopper.abort();
      return done;
    };
    onTestFinished(leave);
    return { link, leave };
  }
  const leads = (candidate: string) =>
    eventually(() => {
      expect(terms.findLast(({ holds }) => holds())?.candidate).toBe(candidate);
    }, 60);
  return { terms, overlaps, enter, leads };
}

test('a leader that is cut off stops before the standby takes over, and can lead again', async () => {
  const { terms, overlaps, enter, leads } = contest({ leaseMs: 900, renewMs: 600, retryMs: 20 });
  const first = enter('first');
  await leads('first');
  const second = enter('second');
  first.link.cut = true;
  await leads('second');
  expect(terms[0]?.signal.aborted).toBe(true);
  [first.link.cut, second.link.cut] = [false, true];
  await leads('first');
  expect(overlaps).toEqual([]);
});

test('a leader that shuts down hands over without waiting for its Lease to run out', async () => {
  const { overlaps, enter, leads } = contest({ leaseMs: 3_600_000, renewMs: 3_000_000, retryMs: 20 });
  const first = enter('first');
  await leads('first');
  enter('second');
  await first.leave();
  await leads('second');
  expect(overlaps).toEqual([]);
});

test('a client whose term is over sends no write', async () => {
  const methods: (string | undefined)[] = [];
  const { url } = await listen(({ method }, response) => methods.push(method) && response.end('{}'));
  const config = new KubeConfig();
  config.loadFromClusterAndUser({ name: 'a', server: url, skipTLSVerify: true }, { name: 'b' });
  const [client, pod] = [
    new KubeClient(config, { mayWrite: () => false }),
    { kind: 'Pod', namespace: 'a', name: 'b' } as const,
  ];
  await client.get(pod);
  await expect(client.mergePatch(pod, {})).rejects.toThrow('no longer the leader');
  expect(methods).toEqual(['GET']);
});

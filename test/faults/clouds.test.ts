// A job's pods load Google's and Azure's libraries from the operator's image. test/clouds checks the rest.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { fakeGcsServer } from '../clouds/emulators.js';
import { Namespace } from '../e2e/namespace.js';
import { serve } from '../e2e/server-pods.js';
import { jobManifest, scriptSpec, secret, udfProgram } from '../support/manifests.js';
import { scratch } from '../support/scratch.js';

/** Azurite needs Node, which the servers' image lacks. */
const BLOB_SERVER = `
from http.server import BaseHTTPRequestHandler, HTTPServer

class Blob(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.path.startswith("/team/files/second.py?sig=signed") else 403)
        self.send_header("ETag", "1")
        self.send_header("Content-Length", "14")
        self.end_headers()
        self.wfile.write(b"WORD = 'azure'")

HTTPServer(("", 8000), Blob).serve_forever()`;

test('a function imports one module from gs:// and one from abfss://, also after both servers are gone', async () => {
  const ns = await Namespace.create();
  const google = scratch({ 'data/bucket/first.py': "WORD = 'google'" });
  fs.cpSync(await fakeGcsServer(), google, { recursive: true });
  const flags = '-scheme=http -port=8000 -backend=memory -data=program/data';
  await serve(ns, 'google', 8000, google, `exec program/fake-gcs-server ${flags}`);
  await serve(ns, 'azure', 8000, scratch({ 'blob.py': BLOB_SERVER }), 'exec python3 program/blob.py');
  const login = secret('login', {
    STORAGE_EMULATOR_HOST: 'google:8000',
    AZURE_STORAGE_SERVICE_ENDPOINT: 'http://azure:8000/team',
    AZURE_STORAGE_SAS_TOKEN: 'sig=signed',
  });
  const urls = ['gs://bucket/first.py', 'abfss://files@team.dfs.core.windows.net/second.py'];
  const spec = scriptSpec(udfProgram('import first, second\nreturn first.WORD + second.WORD', { endless: true }), {
    python: { files: urls.map((url) => ({ url, secretRef: { name: 'login' } })) },
    storage: { url: 'file:///state' },
    podTemplate: await ns.sharedVolume(),
  });
  await ns.apply(login, jobManifest('words', spec));
  await ns.printed('words', '+I[googleazure]');
  expect((await ns.ready('words')).reliesOn).toBeUndefined();

  await ns.kubectl('delete', 'pod,service', 'google', 'azure');
  await ns.kubectl('delete', 'pod', '--selector=pyflink.dev/job=words');
  await ns.printed('words', '+I[googleazure]');
});

import { execa } from 'execa';
import { freePort, scratch, writeFiles } from '../../support/scratch.js';
import { eventually } from '../../support/wait.js';
import { java, mavenJars } from './maven.js';
import { serve } from './process.js';

/** Hadoop's default, which is what a pasted hdfs:// URL relies on. */
const HTTP_PORT = 9870;

/** A NameNode and a DataNode, in which the user `team` owns these files, and nobody else may read them. */
export async function startHdfs(files: Record<string, string | Uint8Array>) {
  const jars = await mavenJars(
    ['hdfs', 'common']
      .map((name) => `org.apache.hadoop:hadoop-${name}:3.4.2`)
      .concat('org.apache.hadoop:hadoop-hdfs-client:3.4.2'),
  );
  const [address, dataPort, folder] = [`127.0.0.1:${await freePort()}`, await freePort(), scratch()];
  const settings = {
    'fs.defaultFS': `hdfs://${address}`,
    'hadoop.tmp.dir': folder,
    'dfs.replication': 1,
    'dfs.namenode.http-address': `127.0.0.1:${HTTP_PORT}`,
    'dfs.datanode.hostname': '127.0.0.1',
    'dfs.datanode.address': '127.0.0.1:0',
    'dfs.datanode.ipc.address': '127.0.0.1:0',
    'dfs.datanode.http.address': `127.0.0.1:${dataPort}`,
  };
  const properties = Object.entries(settings).map(
    ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
  );
  writeFiles(folder, { 'core-site.xml': `<configuration>${properties.join('')}</configuration>` });
  writeFiles(folder, { 'hdfs-site.xml': `<configuration>${properties.join('')}</configuration>` });

  const hadoop = (name: string, ...args: string[]) =>
    java(`${folder}:${jars}/*`, `org.apache.hadoop.hdfs.server.${name}`, ...args);
  await execa`${hadoop('namenode.NameNode', '-format')}`;
  await Promise.all([serve(hadoop('namenode.NameNode'), HTTP_PORT), serve(hadoop('datanode.DataNode'), dataPort)]);

  const superuser = (await execa`id -un`).stdout;
  const put = (path: string, query: string, body?: string | Uint8Array) =>
    eventually(async () => {
      const response = await fetch(`http://127.0.0.1:${HTTP_PORT}/webhdfs/v1/${encodeURI(path)}?${query}`, {
        method: 'PUT',
        body,
      });
      if (!response.ok) throw new Error(await response.text());
    });
  await put('', `op=SETOWNER&owner=team&user.name=${superuser}`);
  for (const [path, content] of Object.entries(files))
    await put(path, 'op=CREATE&overwrite=true&permission=600&user.name=team', content);
  return { address, configuration: folder, httpPort: HTTP_PORT };
}

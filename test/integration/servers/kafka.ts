import { execa } from 'execa';
import { freePort, scratch, writeFiles } from '../../support/scratch.js';
import { java, mavenJars } from '../../support/maven.js';
import { serve } from './process.js';

/** A broker that is its own controller. Returns its address. */
export async function startKafka() {
  const classpath = `${await mavenJars(['org.apache.kafka:kafka_2.13:4.1.2'])}/*`;
  const [port, controller, folder] = [await freePort(), await freePort(), scratch()];
  const properties = `
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:${controller}
listeners=PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controller}
controller.listener.names=CONTROLLER
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
log.dirs=${folder}/data`;
  const file = `${writeFiles(folder, { properties })}/properties`;
  await execa`${java(classpath, 'kafka.tools.StorageTool', 'format', '--cluster-id', 'A'.repeat(21) + 'w', '--config', file)}`;
  await serve(java(classpath, 'kafka.Kafka', file), port);
  return `127.0.0.1:${port}`;
}

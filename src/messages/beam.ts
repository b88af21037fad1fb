/** PyFlink's workers are built on Beam, so a job can import it, and its author may expect Beam's own API to work. */
export const BEAM_UNSUPPORTED =
  "Apache Beam pipelines are not supported. Write the job with PyFlink's Table or DataStream API, or run the pipeline on a Flink session cluster, through Beam's job server.";

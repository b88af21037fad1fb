package dev.pyflink.pacing;

import dev.pyflink.tasks.TaskReporter;
import java.util.Properties;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import org.apache.flink.metrics.MetricConfig;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.runtime.taskmanager.Task;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Fits the bundles and the network buffers of each task to its speed. */
public final class PacingReporter extends TaskReporter {
    private static final Logger LOG = LoggerFactory.getLogger("Pacing");

    private ScheduledThreadPoolExecutor clock;
    private BundleLimit.Sizes bundles;
    /** Null when buffers are left alone. */
    private BufferPacer buffers;

    public PacingReporter() {
        super("Pacing", "A task is not paced");
    }

    @Override
    public MetricReporter createMetricReporter(Properties properties) {
        return new PacingReporter();
    }

    @Override
    public void open(MetricConfig config) {
        clock = newClock("Pacing");
        bundles = new BundleLimit.Sizes(config.getInteger("bundle-size", 0), config.getInteger("quick-bundle-size", 0));
        try {
            PacedTask.checkAccess();
            if (config.getBoolean("buffers", false)) buffers = new BufferPacer();
        } catch (Exception | LinkageError error) {
            LOG.warn("Network buffers keep their full size: {}", error.toString());
        }
    }

    @Override
    public void close() {
        clock.shutdownNow();
    }

    @Override
    protected Start adopt(Task task) throws ReflectiveOperationException {
        PacedTask paced = new PacedTask(task, buffers, bundles, clock);
        if (buffers != null) buffers.shrinkOutputs(task);
        return paced::begin;
    }
}

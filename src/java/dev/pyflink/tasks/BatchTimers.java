package dev.pyflink.tasks;

import java.lang.reflect.Method;
import java.util.Properties;
import org.apache.flink.metrics.MetricConfig;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.runtime.taskmanager.Task;
import org.slf4j.LoggerFactory;

/**
 * Has a keyed Python operator of a batch job finish with one key's timers before it takes the next key.
 *
 * <p>Flink sets a worker's timers some time after their bundle, and fires a key's timers properly only if a bundle is
 * open when the key changes. Otherwise it goes back to the old key in the middle of the next, which can deadlock the task.
 */
public final class BatchTimers extends TaskReporter {
    private static final String SETBACK = "A batch job's timers are left to Flink";

    private static final class Operator extends BundleEnds {
        /** Null on a Flink that sets each timer as it arrives. */
        private final Method setTimers;
        /** Whether the operator's count has one element too many, by which it takes its bundle to be open. */
        private boolean isHeldOpen;

        Operator(Object operator) throws ReflectiveOperationException {
            super(operator);
            setTimers = methodOf(operator.getClass(), "drainUnregisteredTimers");
            standIn();
        }

        private static Method methodOf(Class<?> type, String name) {
            if (type == null) return null;
            try {
                Method method = type.getDeclaredMethod(name);
                method.setAccessible(true);
                return method;
            } catch (NoSuchMethodException inherited) {
                return methodOf(type.getSuperclass(), name);
            }
        }

        @Override
        protected void afterBundle(int records, long nanoseconds) throws ReflectiveOperationException {
            if (setTimers != null) setTimers.invoke(operator);
            // Flink ends bundles until none is open, so an empty one is not followed by another.
            isHeldOpen = records > (isHeldOpen ? 1 : 0);
            if (isHeldOpen) count.setInt(operator, count.getInt(operator) + 1);
        }
    }

    public BatchTimers() {
        super("BatchTimers", SETBACK);
    }

    private static void attach(Object streamTask) {
        try {
            for (Object operator : BundleEnds.operatorsOf(streamTask)) {
                if (BundleEnds.goesKeyByKey(operator)) new Operator(operator);
            }
        } catch (Exception | LinkageError error) {
            LoggerFactory.getLogger("BatchTimers").warn("{}: {}", SETBACK, error.toString());
        }
    }

    @Override
    protected Start adopt(Task task) {
        return (streamTask, mailbox) -> mailbox.execute(() -> attach(streamTask), "BatchTimers");
    }

    @Override
    public MetricReporter createMetricReporter(Properties properties) {
        return new BatchTimers();
    }

    @Override
    public void open(MetricConfig config) {}

    @Override
    public void close() {}
}

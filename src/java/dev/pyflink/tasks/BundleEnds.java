package dev.pyflink.tasks;

import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.AbstractExecutorService;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.runtime.tasks.OperatorChain;
import org.apache.flink.streaming.runtime.tasks.StreamOperatorWrapper;

/**
 * Acts at the end of each bundle of one Python operator.
 *
 * <p>To end a bundle, the operator hands one call to its executor, passes on the worker's results, and then runs its
 * callback. This class stands in for that executor, and puts itself before that callback. All of that happens in the
 * task's own thread.
 */
public abstract class BundleEnds extends AbstractExecutorService {
    private static final String WORKER_OPERATOR = "AbstractExternalPythonFunctionOperator";

    protected final Object operator;
    /** The operator's count of the records and timers in its bundle. */
    protected final Field count;

    private final Field callback;
    private final Field executorField;
    private final ExecutorService executor;

    /** Throws before the operator is changed, if Flink has changed one of its fields. */
    protected BundleEnds(Object operator) throws ReflectiveOperationException {
        this.operator = operator;
        count = Fields.of(operator.getClass(), "elementCount");
        callback = Fields.of(operator.getClass(), "bundleFinishedCallback");
        executorField = Fields.of(operator.getClass(), "flushThreadPool");
        executor = (ExecutorService) executorField.get(operator);
        count.getInt(operator);
        callback.getType().asSubclass(Runnable.class);
    }

    /** The operators of a task that have a Python worker. */
    public static List<Object> operatorsOf(Object streamTask) throws ReflectiveOperationException {
        List<Object> operators = new ArrayList<>();
        OperatorChain<?, ?> chain = (OperatorChain<?, ?>) Fields.read(streamTask, "operatorChain");
        for (StreamOperatorWrapper<?, ?> wrapper : chain.getAllOperators()) {
            if (hasWorker(wrapper.getStreamOperator().getClass())) operators.add(wrapper.getStreamOperator());
        }
        return operators;
    }

    /** Goes by the name, since PyFlink's JAR can be in the job's class loader, which a plugin does not see. */
    private static boolean hasWorker(Class<?> type) {
        return type != null && (type.getName().endsWith(WORKER_OPERATOR) || hasWorker(type.getSuperclass()));
    }

    /** Whether the operator gets all records of one key and then those of the next, as in a batch job. */
    public static boolean goesKeyByKey(Object operator) {
        Object backend = ((AbstractStreamOperator<?>) operator).getKeyedStateBackend();
        return backend != null && backend.getClass().getSimpleName().equals("BatchExecutionKeyedStateBackend");
    }

    protected final void standIn() throws IllegalAccessException {
        executorField.set(operator, this);
    }

    protected abstract void afterBundle(int records, long nanoseconds) throws ReflectiveOperationException;

    @Override
    public void execute(Runnable endBundle) {
        try {
            long began = System.nanoTime();
            int records = count.getInt(operator);
            Runnable heldWatermark = (Runnable) callback.get(operator);
            callback.set(operator, (Runnable) () -> ended(records, began, heldWatermark));
        } catch (IllegalAccessException impossible) {
            throw new AssertionError(impossible);
        }
        executor.execute(endBundle);
    }

    private void ended(int records, long began, Runnable heldWatermark) {
        try {
            // The watermark's timers can end further bundles, which must find the callback as Flink left it.
            callback.set(operator, heldWatermark);
            afterBundle(records, System.nanoTime() - began);
        } catch (ReflectiveOperationException error) {
            throw new IllegalStateException(error);
        }
        if (heldWatermark != null) heldWatermark.run();
    }

    @Override
    public void shutdown() {
        executor.shutdown();
    }

    @Override
    public List<Runnable> shutdownNow() {
        return executor.shutdownNow();
    }

    @Override
    public boolean isShutdown() {
        return executor.isShutdown();
    }

    @Override
    public boolean isTerminated() {
        return executor.isTerminated();
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) throws InterruptedException {
        return executor.awaitTermination(timeout, unit);
    }
}

package dev.pyflink.pacing;

import dev.pyflink.tasks.BundleEnds;
import dev.pyflink.tasks.Fields;
import java.lang.reflect.Field;
import org.apache.flink.runtime.taskmanager.Task;

/**
 * Times the bundles of one Python operator, and sets the size of the next. A bundle's time includes the wait for a slow
 * operator downstream.
 */
final class BundlePacer extends BundleEnds {
    private final Task task;
    private final Field size;
    private final BundleLimit limit;

    private BundlePacer(Task task, Object operator, Field size, BundleLimit.Sizes sizes)
            throws ReflectiveOperationException {
        super(operator);
        this.task = task;
        this.size = size;
        limit = new BundleLimit(sizes);
        // This throws here, before the operator is changed, if Flink no longer has the method.
        task.isBackPressured();
    }

    /** Returns false for an operator whose program has chosen another bundle size, or that takes no checkpoints. */
    static boolean attach(Task task, Object operator, BundleLimit.Sizes sizes) throws ReflectiveOperationException {
        Field size = Fields.of(operator.getClass(), "maxBundleSize");
        if (size.getInt(operator) != sizes.configured || goesKeyByKey(operator)) return false;
        BundlePacer pacer = new BundlePacer(task, operator, size, sizes);
        pacer.standIn();
        size.setInt(operator, pacer.limit.records());
        return true;
    }

    @Override
    protected void afterBundle(int records, long nanoseconds) throws IllegalAccessException {
        limit.afterBundle(records, Math.max(1, nanoseconds) / 1e9, task.isBackPressured());
        size.setInt(operator, limit.records());
    }
}

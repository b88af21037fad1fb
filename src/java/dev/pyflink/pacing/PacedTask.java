package dev.pyflink.pacing;

import dev.pyflink.tasks.BundleEnds;
import dev.pyflink.tasks.Fields;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.operators.MailboxExecutor;
import org.apache.flink.runtime.execution.ExecutionState;
import org.apache.flink.runtime.taskmanager.Task;
import org.apache.flink.streaming.runtime.tasks.StreamTask;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Paces one task through its mailbox, whose letters the task's own thread runs between two records. */
final class PacedTask {
    private static final Logger LOG = LoggerFactory.getLogger("Pacing");
    private static final long TICK_MILLISECONDS = 200;

    private final Task task;
    private final BufferPacer buffers;
    private final List<BufferPacer.Input> inputs;
    private final BundleLimit.Sizes bundles;
    private final ScheduledExecutorService clock;
    private MailboxExecutor mailbox;
    private boolean hasWarned;

    /** With null for `buffers`, the task's buffers are left alone. */
    PacedTask(Task task, BufferPacer buffers, BundleLimit.Sizes bundles, ScheduledExecutorService clock)
            throws ReflectiveOperationException {
        this.task = task;
        this.buffers = buffers;
        inputs = buffers == null ? Collections.emptyList() : buffers.inputsOf(task);
        this.bundles = bundles;
        this.clock = clock;
    }

    /** Throws if this Flink has no way into a task's mailbox. */
    static void checkAccess() throws ReflectiveOperationException {
        Fields.of(Task.class, "invokable");
        Fields.of(StreamTask.class, "mainMailboxExecutor");
    }

    void begin(Object running, MailboxExecutor mailbox) {
        this.mailbox = mailbox;
        if (bundles.configured > 0) post(() -> paceBundles(running));
        if (!inputs.isEmpty()) post(this::paceBuffers);
        if (buffers != null) post(() -> keepOutputsSmall(running));
    }

    private void post(Runnable letter) {
        try {
            mailbox.execute(letter::run, "Pacing");
        } catch (RejectedExecutionException ended) {
            LOG.debug("{} has ended.", name());
        }
    }

    private String name() {
        return task.getExecutingThread().getName();
    }

    private void paceBundles(Object running) {
        try {
            for (Object operator : BundleEnds.operatorsOf(running)) {
                if (BundlePacer.attach(task, operator, bundles)) {
                    LOG.info("Bundles follow the speed of a Python operator in {}.", name());
                }
            }
        } catch (Exception | LinkageError error) {
            LOG.warn("Bundles keep their full size in {}: {}", name(), error.toString());
        }
    }

    private void keepOutputsSmall(Object running) {
        try {
            UnstretchedPool.attach(running, buffers.outputsOf(task));
        } catch (Exception | LinkageError error) {
            LOG.warn("The buffers of {} can grow to their full size: {}", name(), error.toString());
        }
    }

    private void paceBuffers() {
        for (BufferPacer.Input input : inputs) {
            try {
                if (task.getExecutionState() == ExecutionState.RUNNING) input.adjust();
            } catch (Exception | LinkageError error) {
                if (!hasWarned) LOG.warn("The buffers of {} were not resized, which is tried again.", name(), error);
                hasWarned = true;
            }
        }
        if (clock.isShutdown()) return;
        clock.schedule(() -> post(this::paceBuffers), TICK_MILLISECONDS, TimeUnit.MILLISECONDS);
    }
}

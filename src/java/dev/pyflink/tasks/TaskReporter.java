package dev.pyflink.tasks;

import java.util.AbstractMap.SimpleEntry;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import org.apache.flink.api.common.operators.MailboxExecutor;
import org.apache.flink.metrics.Metric;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.metrics.reporter.MetricReporterFactory;
import org.apache.flink.runtime.taskmanager.Task;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The plugin's way to a TaskManager's tasks. It reports nothing: a metric reporter is the one kind of plugin that hears of
 * each task before the task starts, and it leaves the job's graph and state as they are.
 */
public abstract class TaskReporter implements MetricReporter, MetricReporterFactory {
    /** The TaskManager registers this gauge, which is a reference to a method of the task, and then starts the task. */
    private static final String TASK_GAUGE = "isBackPressured";

    /** What is to be done for one task once it has a mailbox, whose first letters run when its operators are open. */
    public interface Start {
        void begin(Object streamTask, MailboxExecutor mailbox) throws ReflectiveOperationException;
    }

    private final Logger log;
    private final String setback;
    /** The tasks that have no mailbox yet, by their threads. */
    private final Map<Thread, Map.Entry<Task, Start>> starting = new ConcurrentHashMap<>();

    /** `setback` says what it means for a task if this Flink has no way to it. */
    protected TaskReporter(String logger, String setback) {
        log = LoggerFactory.getLogger(logger);
        this.setback = setback;
    }

    protected static ScheduledThreadPoolExecutor newClock(String name) {
        ScheduledThreadPoolExecutor clock = new ScheduledThreadPoolExecutor(1, work -> {
            Thread thread = new Thread(work, name);
            thread.setDaemon(true);
            return thread;
        });
        // A thread that a task started would keep the job's class loader alive.
        clock.prestartCoreThread();
        return clock;
    }

    /** Called before the task's thread starts. May return null. */
    protected abstract Start adopt(Task task) throws ReflectiveOperationException;

    private static Task taskOf(Metric gauge) throws ReflectiveOperationException {
        return (Task) Fields.read(gauge, "arg$1");
    }

    private static boolean isTaskGauge(Metric metric, String name) {
        return TASK_GAUGE.equals(name) && metric.getClass().isSynthetic();
    }

    private void beginIfReady(Thread thread) throws ReflectiveOperationException {
        Map.Entry<Task, Start> entry = starting.get(thread);
        Object streamTask = entry == null ? null : Fields.read(entry.getKey(), "invokable");
        if (streamTask == null) return;
        starting.remove(thread);
        entry.getValue().begin(streamTask, (MailboxExecutor) Fields.read(streamTask, "mainMailboxExecutor"));
    }

    @Override
    public void notifyOfAddedMetric(Metric metric, String name, MetricGroup group) {
        // A task's own thread registers the metrics of its operators, before it opens them.
        Thread thread = Thread.currentThread();
        try {
            if (isTaskGauge(metric, name)) {
                Task task = taskOf(metric);
                Start start = adopt(task);
                if (start != null) starting.put(task.getExecutingThread(), new SimpleEntry<>(task, start));
            }
            beginIfReady(thread);
        } catch (Exception | LinkageError error) {
            starting.remove(thread);
            log.warn("{}: {}", setback, error.toString());
        }
    }

    @Override
    public void notifyOfRemovedMetric(Metric metric, String name, MetricGroup group) {
        try {
            if (isTaskGauge(metric, name)) starting.remove(taskOf(metric).getExecutingThread());
        } catch (Exception | LinkageError error) {
            log.debug("A task that could not be reached has ended.", error);
        }
    }
}

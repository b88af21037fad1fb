package dev.pyflink.tasks;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.Metric;
import org.apache.flink.metrics.MetricConfig;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.runtime.execution.ExecutionState;
import org.apache.flink.runtime.taskmanager.Task;

/**
 * Finds the task that has gone longest without passing a record, though it waits neither for input nor for the next task.
 * A file has the seconds for which that has been so, the task's name and its stack, each on a line. It is empty otherwise.
 */
public final class StallReporter extends TaskReporter {
    private static final long LOOK_SECONDS = 5;
    /** The calls in which a task waits for input or for buffers, or sorts, which may take long without a record. */
    private static final Pattern NOT_STALLED = Pattern.compile(
            "TaskMailboxImpl\\.take\\S+\\n\\S+\\.processMailsWhenDefaultActionUnavailable|\\.request\\w+Blocking\\(|\\.operators\\.sort\\.\\w*Sort(er|Merger)\\b|\\.sort\\.QuickSort");

    private static final class Watched {
        final Task task;
        final List<Counter> counters = new CopyOnWriteArrayList<>();
        long records;
        long stillSeconds;
        String stack = "";

        Watched(Task task) {
            this.task = task;
        }

        void look() {
            long before = records;
            records = counters.stream().mapToLong(Counter::getCount).sum();
            boolean isStill = records == before && task.getExecutionState() == ExecutionState.RUNNING;
            if (isStill) {
                List<String> calls = new ArrayList<>();
                for (StackTraceElement call : task.getExecutingThread().getStackTrace()) {
                    calls.add(call.getClassName() + "." + call.getMethodName() + "(" + call.getFileName() + ":" + call.getLineNumber() + ")");
                }
                stack = String.join("\n", calls);
            }
            stillSeconds = isStill && !NOT_STALLED.matcher(stack).find() ? stillSeconds + LOOK_SECONDS : 0;
        }
    }

    /** By each task's thread. */
    private final Map<Thread, Watched> tasks = new ConcurrentHashMap<>();

    private ScheduledThreadPoolExecutor clock;
    private Path file;
    private String written;

    public StallReporter() {
        super("Progress", "A task's progress is not watched");
    }

    private void look() {
        tasks.values().removeIf(each -> each.task.getExecutionState().isTerminal());
        Watched longest = null;
        for (Watched each : tasks.values()) {
            each.look();
            if (each.stillSeconds > (longest == null ? 0 : longest.stillSeconds)) longest = each;
        }
        String name = longest == null ? "" : longest.task.getTaskInfo().getTaskNameWithSubtasks().replaceAll("\\s+", " ");
        String text = longest == null ? "" : longest.stillSeconds + "\n" + name + "\n" + longest.stack;
        try {
            Path next = Paths.get(file + ".new");
            if (!text.equals(written)) Files.move(Files.write(next, text.getBytes("UTF-8")), file, StandardCopyOption.ATOMIC_MOVE);
            written = text;
        } catch (IOException diskIsFull) {
            written = null;
        }
    }

    @Override
    protected Start adopt(Task task) {
        tasks.put(task.getExecutingThread(), new Watched(task));
        return null;
    }

    @Override
    public void notifyOfAddedMetric(Metric metric, String name, MetricGroup group) {
        super.notifyOfAddedMetric(metric, name, group);
        Watched own = tasks.get(Thread.currentThread());
        if (own != null && metric instanceof Counter && name.startsWith("numRecords")) own.counters.add((Counter) metric);
    }

    @Override
    public MetricReporter createMetricReporter(Properties properties) {
        return new StallReporter();
    }

    @Override
    public void open(MetricConfig config) {
        file = Paths.get(config.getString("file", ""));
        clock = newClock("Progress");
        clock.scheduleWithFixedDelay(this::look, 0, LOOK_SECONDS, TimeUnit.SECONDS);
    }

    @Override
    public void close() {
        clock.shutdownNow();
    }
}

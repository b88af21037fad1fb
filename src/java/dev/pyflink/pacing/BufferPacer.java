package dev.pyflink.pacing;

import dev.pyflink.tasks.Fields;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.runtime.io.network.partition.PipelinedResultPartition;
import org.apache.flink.runtime.io.network.partition.PipelinedSubpartition;
import org.apache.flink.runtime.io.network.partition.consumer.SingleInputGate;
import org.apache.flink.runtime.taskmanager.InputGateWithMetrics;
import org.apache.flink.runtime.taskmanager.Task;
import org.apache.flink.runtime.throughput.ThroughputCalculator;

/** Sizes network buffers. A task's outputs start small, and from then on their readers announce the size. */
final class BufferPacer {
    /** The smallest size that Flink's own debloating uses. */
    private static final int LEAST_BYTES = 256;
    /** Flink cuts a larger size down to that of its memory segments. */
    private static final int MOST_BYTES = 1 << 20;
    /** A channel that is not connected yet misses an announcement, so even an unchanged size is announced again. */
    private static final double REPEAT_SECONDS = 2;

    // All of these are looked up before any buffer is made small, since only an announcement makes it large again.
    private final Field outputs = Fields.of(Task.class, "partitionWriters");
    private final Field subpartitions = Fields.of(PipelinedResultPartition.class, "subpartitions");
    private final Method resize = PipelinedSubpartition.class.getMethod("bufferSize", int.class);
    private final Field gates = Fields.of(Task.class, "inputGates");
    private final Field innerGate = Fields.of(InputGateWithMetrics.class, "inputGate");
    private final Field partitionType = Fields.of(SingleInputGate.class, "consumedPartitionType");
    private final Field calculator = Fields.of(SingleInputGate.class, "throughputCalculator");
    private final Field bytesRead = Fields.of(ThroughputCalculator.class, "currentAccumulatedDataSize");
    private final Method announce = SingleInputGate.class.getDeclaredMethod("announceBufferSize", int.class);

    BufferPacer() throws ReflectiveOperationException {
        announce.setAccessible(true);
    }

    Object[] outputsOf(Task task) throws ReflectiveOperationException {
        return (Object[]) outputs.get(task);
    }

    /** To be called before the task starts, since a source fills its buffers at once. */
    void shrinkOutputs(Task task) throws ReflectiveOperationException {
        for (Object output : outputsOf(task)) {
            if (!(output instanceof PipelinedResultPartition)) continue;
            for (Object each : (Object[]) subpartitions.get(output)) resize.invoke(each, LEAST_BYTES);
        }
    }

    /** Leaves out the inputs of a batch job, which are read from files. */
    List<Input> inputsOf(Task task) throws ReflectiveOperationException {
        List<Input> inputs = new ArrayList<>();
        for (Object wrapper : (Object[]) gates.get(task)) {
            SingleInputGate gate = (SingleInputGate) innerGate.get(wrapper);
            if (partitionType.get(gate).toString().startsWith("PIPELINED")) inputs.add(new Input(gate));
        }
        return inputs;
    }

    final class Input {
        private final SingleInputGate gate;
        private final Flow flow = new Flow();
        private long bytes;
        private long announcedAt = System.nanoTime();
        private int announced = LEAST_BYTES;

        private Input(SingleInputGate gate) {
            this.gate = gate;
        }

        /** To be called in the task's own thread. */
        void adjust() throws ReflectiveOperationException {
            if (gate.isFinished()) return;
            long now = System.nanoTime();
            long total = bytesRead.getLong(calculator.get(gate));
            double fitting = flow.add(total - bytes) / gate.getNumberOfInputChannels();
            int size = (int) Math.max(LEAST_BYTES, Math.min(MOST_BYTES, fitting));
            bytes = total;
            if (Math.abs(size - announced) < announced / 4 && (now - announcedAt) / 1e9 < REPEAT_SECONDS) return;
            announce.invoke(gate, size);
            announced = size;
            announcedAt = now;
        }
    }
}

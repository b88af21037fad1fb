package dev.pyflink.pacing;

import dev.pyflink.tasks.Fields;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import org.apache.flink.runtime.io.network.buffer.BufferPool;
import org.apache.flink.runtime.io.network.partition.PipelinedResultPartition;

/**
 * Keeps the buffers of a legacy source, such as SQL's datagen, at their announced size.
 *
 * <p>When a task's pool has no free buffer, Flink 1.20 and later stretch the last one, expecting the task to pause
 * after its current record. A legacy source never pauses, so it would fill every buffer to the brim. This stand-in for
 * the pool tells the source that there is room. The source then waits for a free buffer, as it does on older Flinks.
 */
final class UnstretchedPool implements InvocationHandler {
    private final BufferPool pool;

    private UnstretchedPool(BufferPool pool) {
        this.pool = pool;
    }

    /** Does nothing unless `running` is the task of a legacy source. */
    static void attach(Object running, Object[] outputs) throws ReflectiveOperationException {
        if (!running.getClass().getSimpleName().equals("SourceStreamTask")) return;
        Field field = Fields.of(PipelinedResultPartition.class, "bufferPool");
        for (Object output : outputs) {
            if (!(output instanceof PipelinedResultPartition)) continue;
            InvocationHandler handler = new UnstretchedPool((BufferPool) field.get(output));
            Class<?>[] types = {BufferPool.class};
            field.set(output, Proxy.newProxyInstance(BufferPool.class.getClassLoader(), types, handler));
        }
    }

    @Override
    public Object invoke(Object proxy, Method method, Object[] arguments) throws Throwable {
        // The metrics of back pressure ask getAvailableFuture, which stays true to the pool.
        if (method.getName().equals("isAvailable")) return true;
        try {
            return method.invoke(pool, arguments);
        } catch (InvocationTargetException error) {
            throw error.getCause();
        }
    }
}

package dev.pyflink.records;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.Base64;
import java.util.Properties;
import org.apache.flink.core.fs.FSDataOutputStream;
import org.apache.flink.core.fs.FileStatus;
import org.apache.flink.core.fs.FileSystem;
import org.apache.flink.core.fs.Path;
import org.apache.flink.metrics.Metric;
import org.apache.flink.metrics.MetricConfig;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.metrics.reporter.MetricReporterFactory;
import org.apache.flink.util.IOUtils;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets a TaskManager's Python keep failed records in one folder of the job's storage, through Flink's own file systems
 * and credentials. It reports nothing.
 *
 * <p>It listens on loopback, and writes its port and a token to a file. A request is the token, a verb and a path, each
 * after its length in two bytes, and then the content after its length in four. The answer is a plus sign and the result,
 * or a minus sign and the error.
 */
public final class StoreReporter implements MetricReporter, MetricReporterFactory {
    private static final Logger LOG = LoggerFactory.getLogger("Records");
    private static final int REQUEST_MILLISECONDS = 60_000;

    private String root;
    private String token;
    private ServerSocket server;

    private static void inBackground(Runnable work) {
        Thread thread = new Thread(work, "Records");
        thread.setDaemon(true);
        thread.start();
    }

    /** A reader of the folder never sees half a file. An object store shows a file only once it is whole. */
    private static void write(FileSystem system, Path path, byte[] content) throws IOException {
        boolean isVolume = !system.isDistributedFS();
        Path first = isVolume ? new Path(path.getParent(), "." + path.getName()) : path;
        try (FSDataOutputStream stream = system.create(first, FileSystem.WriteMode.OVERWRITE)) {
            stream.write(content);
            if (isVolume) stream.sync();
        }
        if (isVolume && !system.rename(first, path)) throw new IOException(path + " could not be made");
    }

    private byte[] carryOut(String verb, Path path, byte[] content) throws IOException {
        FileSystem system = path.getFileSystem();
        ByteArrayOutputStream result = new ByteArrayOutputStream();
        if (verb.equals("write")) write(system, path, content);
        else if (verb.equals("delete")) system.delete(path, false);
        else if (verb.equals("read")) IOUtils.copyBytes(system.open(path), result, true);
        else if (system.exists(path)) {
            for (FileStatus each : system.listStatus(path)) result.write((each.getPath().getName() + "\n").getBytes(UTF_8));
        }
        return result.toByteArray();
    }

    private void answer(Socket connection) {
        try (Socket socket = connection) {
            socket.setSoTimeout(REQUEST_MILLISECONDS);
            DataInputStream request = new DataInputStream(socket.getInputStream());
            if (!MessageDigest.isEqual(request.readUTF().getBytes(UTF_8), token.getBytes(UTF_8))) return;
            String verb = request.readUTF();
            String name = request.readUTF();
            byte[] content = new byte[request.readInt()];
            request.readFully(content);
            char sign = '+';
            byte[] result;
            try {
                result = carryOut(verb, new Path(root + "/" + name), content);
            } catch (Exception | LinkageError error) {
                sign = '-';
                result = error.toString().getBytes(UTF_8);
            }
            OutputStream answer = socket.getOutputStream();
            answer.write(sign);
            answer.write(result);
        } catch (IOException error) {
            LOG.debug("A worker has hung up.", error);
        }
    }

    private void accept() {
        try {
            while (true) {
                Socket connection = server.accept();
                inBackground(() -> answer(connection));
            }
        } catch (IOException error) {
            if (!server.isClosed()) LOG.warn("Failed records can no longer be stored: {}", error.toString());
        }
    }

    @Override
    public void open(MetricConfig config) {
        root = config.getString("folder", "");
        byte[] secret = new byte[24];
        new SecureRandom().nextBytes(secret);
        token = Base64.getEncoder().encodeToString(secret);
        try {
            InetAddress loopback = InetAddress.getLoopbackAddress();
            server = new ServerSocket(0, 0, loopback);
            java.nio.file.Path file = Paths.get(config.getString("address-file", ""));
            java.nio.file.Path next = Files.createTempFile(
                    file.getParent(), "store", ".new", PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
            Files.write(next, String.join(" ", loopback.getHostAddress(), "" + server.getLocalPort(), token).getBytes(UTF_8));
            Files.move(next, file, StandardCopyOption.ATOMIC_MOVE);
            inBackground(this::accept);
        } catch (IOException | UnsupportedOperationException error) {
            LOG.warn("Failed records cannot be stored: {}", error.toString());
        }
    }

    @Override
    public void close() {
        IOUtils.closeQuietly(server);
    }

    @Override
    public MetricReporter createMetricReporter(Properties properties) {
        return new StoreReporter();
    }

    @Override
    public void notifyOfAddedMetric(Metric metric, String name, MetricGroup group) {}

    @Override
    public void notifyOfRemovedMetric(Metric metric, String name, MetricGroup group) {}
}

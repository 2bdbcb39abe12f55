// Switches the lights of many devices with JAX-WS, and learns how each ended from the feed of results.
//
//   java SwitchLights http://127.0.0.1:8080 LianderNetManagement on device-01 device-02 always-refuses
//
// It keeps its progress in a file (-Dprogress=switch-lights.properties). If it is stopped, the same command goes on
// where it was, and switches nothing twice. It exits with 0 if every device confirmed, 1 if some did not, and 2 if the
// deadline passed first (-Ddeadline=900, in seconds). docs/integrating.md says how to build it.
import java.io.IOException;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeoutException;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.WebServiceException;
import javax.xml.ws.handler.MessageContext;
import javax.xml.ws.soap.SOAPFaultException;
import org.opensmartgridplatform.definitions.publiclighting.adhocmanagement_v1.PublicLightingAdHocManagementPort;
import org.opensmartgridplatform.definitions.publiclighting.adhocmanagement_v1.PublicLightingAdHocManagementPortService;
import org.opensmartgridplatform.schemas.publiclighting.adhocmanagement._2014._10.LightValue;
import org.opensmartgridplatform.schemas.publiclighting.adhocmanagement._2014._10.SetLightRequest;
import ws.osgp.definitions.requestmanagement.RequestManagementPort;
import ws.osgp.definitions.requestmanagement.RequestManagementPortService;
import ws.osgp.schemas.requestmanagement.FindFinishedRequestsRequest;
import ws.osgp.schemas.requestmanagement.FindFinishedRequestsResponse;
import ws.osgp.schemas.requestmanagement.RequestState;

public class SwitchLights {
    static final String LIGHTING = "/osgp-adapter-ws-publiclighting/publiclighting/adHocManagementService/";
    static final String REQUESTS = "/osgp-ws/requestManagementService/";
    static final int LONGEST_WAIT = 20;

    final Instant deadline = Instant.now().plusSeconds(Long.getLong("deadline", 900));
    final Path file = Path.of(System.getProperty("progress", "switch-lights.properties"));
    // Has "order", "job" and "cursor", the device of each "uid.UID", and each "outcome.DEVICE".
    final Properties progress = new Properties();
    final String organisation;
    PublicLightingAdHocManagementPort lighting;
    RequestManagementPort requests;

    SwitchLights(String organisation) {
        this.organisation = organisation;
    }

    public static void main(String[] arguments) throws Exception {
        if (arguments.length < 4 || !List.of("on", "off").contains(arguments[2])) {
            throw new IllegalArgumentException("Usage: SwitchLights ADDRESS ORGANISATION on|off DEVICE...");
        }
        // For fetching the WSDLs, and for every call.
        System.setProperty("sun.net.client.defaultConnectTimeout", "10000");
        System.setProperty("sun.net.client.defaultReadTimeout", String.valueOf((LONGEST_WAIT + 10) * 1000));
        var devices = Arrays.stream(arguments).skip(3).distinct().toList();
        System.exit(new SwitchLights(arguments[1]).run(arguments[0], arguments[2], devices));
    }

    int run(String address, String state, List<String> devices) throws Exception {
        if (Files.exists(file)) {
            try (var reader = Files.newBufferedReader(file)) {
                progress.load(reader);
            }
        }
        var order = state + " " + String.join(" ", devices);
        if (!order.equals(progress.getProperty("order"))) {
            forgetJob();
            progress.setProperty("order", order);
            progress.setProperty("job", UUID.randomUUID().toString());
            // Before anything is sent, so that a second run has the same idempotency keys.
            save();
        }
        try {
            connect(address);
            send(state.equals("on"), devices);
            save();
            while (missing(devices) > 0) {
                readNextPage();
                save();
            }
        } catch (TimeoutException passed) {
            System.err.println(
                "The deadline has passed, with " + missing(devices) + " results to come. Run this again to go on.");
            return 2;
        }

        devices.forEach(device -> System.out.println(device + " " + outcome(device)));
        boolean allConfirmed = devices.stream().allMatch(device -> outcome(device).equals("succeeded"));
        forgetJob();
        save();
        return allConfirmed ? 0 : 1;
    }

    // For TLS, run with -Djavax.net.ssl.keyStore and -Djavax.net.ssl.trustStore.
    void connect(String address) throws Exception {
        lighting = keepTrying(() -> new PublicLightingAdHocManagementPortService(new URL(address + LIGHTING + "?wsdl"))
            .getPublicLightingAdHocManagementPortSoap11());
        requests = keepTrying(() -> new RequestManagementPortService(new URL(address + REQUESTS + "?wsdl"))
            .getRequestManagementPortSoap11());
    }

    void send(boolean on, List<String> devices) throws Exception {
        var sent = new HashSet<String>();
        for (var key : progress.stringPropertyNames()) {
            if (key.startsWith("uid.")) sent.add(progress.getProperty(key));
        }
        for (int number = 0; number < devices.size(); number++) {
            var device = devices.get(number);
            if (sent.contains(device) || outcome(device) != null) continue;
            var value = new LightValue();
            value.setOn(on);
            var request = new SetLightRequest();
            request.setDeviceIdentification(device);
            request.getLightValue().add(value);
            // The same key gives the same UID again, so repeating the call is safe.
            setHttpHeader(lighting, "Idempotency-Key", progress.getProperty("job") + "-" + number);
            try {
                var receipt = keepTrying(() -> lighting.setLight(request, organisation, "sample", "JAX-WS"));
                progress.setProperty("uid." + receipt.getAsyncResponse().getCorrelationUid(), device);
            } catch (SOAPFaultException fault) {
                progress.setProperty("outcome." + device, "not accepted: " + fault.getFault().getFaultString());
            }
        }
    }

    void readNextPage() throws Exception {
        var asked = new FindFinishedRequestsRequest();
        asked.setAfter(progress.getProperty("cursor"));
        // The server holds the call until there is a page.
        long seconds = Math.min(LONGEST_WAIT, Duration.between(Instant.now(), deadline).toSeconds() + 1);
        setHttpHeader(requests, "Prefer", "wait=" + seconds);
        FindFinishedRequestsResponse page;
        try {
            page = keepTrying(() -> requests.findFinishedRequests(asked, organisation, "sample", "JAX-WS"));
        } catch (SOAPFaultException fault) {
            if (!fault.getFault().getFaultString().equals("CURSOR_EXPIRED")) throw fault;
            System.err.println("The cursor has expired, so the feed is read from its start.");
            progress.remove("cursor");
            return;
        }
        for (var request : page.getRequest()) {
            // The feed has all of the organisation's requests, whoever sent them.
            var device = progress.getProperty("uid." + request.getCorrelationUid());
            if (device == null) continue;
            var reason = request.getState() == RequestState.SUCCEEDED ? "" : ": " + request.getDescription();
            progress.setProperty("outcome." + device, request.getState().value() + reason);
        }
        progress.setProperty("cursor", page.getNext());
        // A busy server may answer without waiting.
        if (page.getRequest().isEmpty()) Thread.sleep(500);
    }

    /** Repeats a call while the server or its database is away, until the deadline. */
    <T> T keepTrying(Callable<T> call) throws Exception {
        while (Instant.now().isBefore(deadline)) {
            try {
                return call.call();
            } catch (WebServiceException error) {
                if (error instanceof SOAPFaultException && !error.getMessage().contains("Try again")) throw error;
                System.err.println("Trying again: " + error.getMessage());
                Thread.sleep(1000);
            }
        }
        throw new TimeoutException();
    }

    static void setHttpHeader(Object port, String name, String value) {
        var context = ((BindingProvider) port).getRequestContext();
        context.put(MessageContext.HTTP_REQUEST_HEADERS, Map.of(name, List.of(value)));
    }

    String outcome(String device) {
        return progress.getProperty("outcome." + device);
    }

    long missing(List<String> devices) {
        return devices.stream().filter(device -> outcome(device) == null).count();
    }

    /** The cursor outlives the job, so that the next need not read the feed from its start. */
    void forgetJob() {
        progress.keySet().retainAll(List.of("cursor"));
    }

    /** Replaces the file in one step, so that the cursor is never ahead of the outcomes. */
    void save() throws IOException {
        var draft = Path.of(file + ".new");
        try (var writer = Files.newBufferedWriter(draft)) {
            progress.store(writer, null);
        }
        Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
    }
}

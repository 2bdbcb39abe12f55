// A JAX-WS server that only echoes the Body. Usage: java Echo.java PORT
import java.util.concurrent.Executors;
import javax.xml.transform.Source;
import javax.xml.ws.Endpoint;
import javax.xml.ws.Provider;
import javax.xml.ws.WebServiceProvider;

@WebServiceProvider(serviceName = "Echo", portName = "Echo", targetNamespace = "urn:echo")
public class Echo implements Provider<Source> {
    public Source invoke(Source request) {
        return request;
    }

    public static void main(String[] arguments) {
        System.setProperty("sun.net.httpserver.nodelay", "true");
        Endpoint endpoint = Endpoint.create(new Echo());
        endpoint.setExecutor(Executors.newFixedThreadPool(4));
        endpoint.publish("http://127.0.0.1:" + arguments[0] + "/osgp-adapter-ws-core/");
    }
}

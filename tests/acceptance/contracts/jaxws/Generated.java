// A responding service that implements what wsimport has generated from Dispatch.3.wsdl.
import dispatch.*;
import java.nio.file.*;
import java.util.*;
import javax.jws.WebService;
import javax.xml.datatype.XMLGregorianCalendar;
import javax.xml.ws.Endpoint;

@WebService(endpointInterface = "dispatch.DispatchSoap", targetNamespace = "urn:izs:dispatch:1",
    serviceName = "Dispatch", portName = "DispatchSoap", wsdlLocation = "Dispatch.3.wsdl")
public class Generated implements DispatchSoap {
    public synchronized OperationResult receiveIncident(String requestId, String incidentId,
            String publicId, int verze, XMLGregorianCalendar createdAt, String phoneNumber,
            String sessionId, String whatHappened, String type, String subtype, String name,
            IncidentPlace place, List<String> service, List<String> note, Boolean cancelled) {
        var line = String.join("|", publicId, "" + verze, whatHappened,
            place == null ? "" : "" + place.getLat(), String.join(" ", service),
            "" + Boolean.TRUE.equals(cancelled));
        try {
            Files.writeString(Path.of(System.getenv("TAKEN")), line + "\n", StandardOpenOption.APPEND);
        } catch (java.io.IOException error) {
            throw new java.io.UncheckedIOException(error);
        }
        var result = new OperationResult();
        result.setRequestId(requestId);
        return result;
    }

    // The toolkit wants every operation, though a service is sent none of these.
    public OperationResult receiveSms(String a, String b, String c, String d, String e, int f, int g,
            String h, String i, String j, XMLGregorianCalendar k, XMLGregorianCalendar l, String m,
            String n, Integer o, String p, Integer q, List<Integer> r, Integer s, String t, String u,
            XMLGregorianCalendar v) { return null; }
    public OperationResult sendSmsStatus(String a, String b, String c, int d, int e,
            XMLGregorianCalendar f, String g) { return null; }
    public OperationResult receiveSessionState(String requestId, String sessionId, String state, Integer kodKraj, String reason) { return null; }
    public boolean receiveLocalization(ArrayOfIncomingLocalization items) { return false; }
    public boolean receiveAml(ArrayOfIncomingAml items) { return false; }

    public static void main(String[] args) {
        Endpoint.publish(args[0], new Generated());
    }
}

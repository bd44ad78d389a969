// A responding service that implements what wsimport has generated from Dispatch.3.wsdl.
import dispatch.*;
import java.nio.file.*;
import java.util.*;
import javax.jws.WebService;
import javax.xml.datatype.XMLGregorianCalendar;
import javax.xml.ws.Endpoint;

@WebService(endpointInterface = "dispatch.DispatchSoap", targetNamespace = "urn:izs:dispatch:1",
    serviceName = "Dispatch", portName = "DispatchSoap", wsdlLocation = "Dispatch.3.wsdl")
public class Generated {
    public synchronized OperationResult receiveIncident(String requestId, String incidentId,
            String publicId, int verze, XMLGregorianCalendar createdAt, String phoneNumber,
            String sessionId, String whatHappened, String type, String subtype, String name,
            IncidentPlace place, List<String> service, List<String> note, Boolean cancelled)
            throws java.io.IOException {
        var line = String.join("|", publicId, "" + verze, whatHappened,
            place == null ? "" : "" + place.getLat(), String.join(" ", service),
            "" + Boolean.TRUE.equals(cancelled));
        Files.writeString(Path.of(System.getenv("TAKEN")), line + "\n", StandardOpenOption.APPEND);
        var result = new OperationResult();
        result.setRequestId(requestId);
        return result;
    }

    public static void main(String[] args) {
        Endpoint.publish(args[0], new Generated());
    }
}

import dispatch.*;
import java.util.*;
import javax.jws.WebService;
import javax.xml.datatype.XMLGregorianCalendar;
import javax.xml.ws.Endpoint;

// Argument: the URL to listen at.
@WebService(endpointInterface = "dispatch.DispatchSoap", targetNamespace = "urn:izs:dispatch:1")
public class Receiver implements DispatchSoap {
    private final Set<String> seen = new HashSet<>();

    // A real system commits the item to its database here, with a unique key on the id.
    private synchronized OperationResult store(String id, String item) {
        if (seen.add(id)) System.out.println(item);
        var result = new OperationResult(); // ErrrorCode 0, for a repeat too
        result.setRequestId(id);
        return result;
    }

    public OperationResult receiveSms(String requestId, String fragmentId, String text,
            String phoneNumber, String mno, int pocetFragmentu, int cisloFragmentu,
            String receiverNumber, String smsId, String typ, XMLGregorianCalendar casPrijeti,
            XMLGregorianCalendar casOdeslani, String subscriptionId, String sessionId,
            Integer kodKraj, String zdrojKraje, Integer verze, List<Integer> chybejiciFragment,
            Integer blacklist, String smsIdTctv, String stavDoruceni, XMLGregorianCalendar casDoruceni) {
        var content = typ.equals("Dorucenka") ? stavDoruceni : text;
        return store(requestId, typ + " " + phoneNumber + ": " + content);
    }

    public OperationResult sendSmsStatus(String requestId, String smsId, String smsIdTctv,
            int pocetFragmentu, int status, XMLGregorianCalendar statusTime, String error) {
        return store(requestId, "Status " + smsId + ": " + status);
    }

    public boolean receiveLocalization(ArrayOfIncomingLocalization items) {
        for (var item : items.getIncomingLocalization())
            store(item.getId(), (item.getDLOC() != null ? "DLOC " : "EPOS ") + item.getPhoneNumber());
        return true;
    }

    public boolean receiveAml(ArrayOfIncomingAml items) {
        for (var item : items.getIncomingAml())
            store(item.getId(), "AML " + item.getPhoneNumber() + ": " + item.getAml().getLat());
        return true;
    }

    public static void main(String[] args) {
        Endpoint.publish(args[0], new Receiver());
        System.out.println("Listening at " + args[0]);
    }
}

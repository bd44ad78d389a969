// The police contract's fields alone, as JAX-WS services. The toolkit writes the WSDL files.
package police;

import java.nio.file.*;
import java.util.*;
import javax.jws.*;
import javax.xml.bind.annotation.*;
import javax.xml.ws.*;
import javax.xml.ws.soap.*;

// Arguments: the URL to listen at, and "modern" for SOAP 1.2 with WS-Addressing and MTOM.
public class Services {
    public enum Mno { O2, TMOBILE, VODAFONE }
    public static class Vysledek { public String requestId, errrorDescription; public int errrorCode; }
    public static class Coord { public String x, y; }
    public static class Tvar { public Date casPrijetiDloc; public String idDlocData; }
    public static class Polygon extends Tvar { public String outerBoundaryIs; public List<Coord> linearRing; }
    public static class Kruh extends Tvar { public Coord coord; public int radius; }
    public static class Vysec extends Tvar { public Coord coord; public int inRadius, outRadius, startAngle, stopAngle; }
    public static class Dloc { public List<Polygon> polygon; public List<Kruh> circularArea; public List<Vysec> circularArcArea; }
    public static class Osoba { public String jmeno, prijmeni; public List<String> telefon; }
    public static class Odpoved { public String idEposData; public List<Osoba> osoba; }
    public static class Epos { public Odpoved response; }
    public static class Lokalizace { public String requestId, id, phoneNumber; public Dloc dloc; public Epos epos; }
    public static class VysledekLokalizace extends Vysledek { public Dloc dloc; public Epos epos; }

    @WebService(name = "Jitka", serviceName = "JitkaService", targetNamespace = "http://jitka.example/java")
    public static class Jitka {
        private synchronized Vysledek store(String id, Object... fields) {
            var line = new StringJoiner("|", "", "\n");
            for (var each : fields) line.add(String.valueOf(each));
            try {
                Files.writeString(Path.of(System.getenv("TAKEN")), line.toString(), StandardOpenOption.APPEND);
            } catch (java.io.IOException error) {
                throw new RuntimeException(error);
            }
            var result = new Vysledek();
            result.requestId = id;
            return result;
        }

        public Vysledek receiveSms(@WebParam(name = "requestId") String requestId,
                @WebParam(name = "fragmentId") String fragmentId, @WebParam(name = "text") String text,
                @WebParam(name = "phoneNumber") String phoneNumber, @WebParam(name = "mno") Mno mno,
                @WebParam(name = "pocetFragmentu") int count, @WebParam(name = "cisloFragmentu") int number) {
            var operator = mno == Mno.TMOBILE ? "TMobile" : mno;
            return store(requestId, "ReceiveSms", requestId, phoneNumber, operator, number, count, text);
        }

        public Vysledek sendSmsStatus(@WebParam(name = "requestId") String requestId,
                @WebParam(name = "smsId") String smsId, @WebParam(name = "smsIdTctv") String smsIdTctv,
                @WebParam(name = "pocetFragmentu") int count, @WebParam(name = "status") int status,
                @WebParam(name = "statusTime") Date statusTime) {
            return store(requestId, "SendSmsStatus", requestId, status);
        }

        public boolean receiveLocalization(@WebParam(name = "incominglocalization") List<Lokalizace> items) {
            for (var each : items)
                store(each.id, "ReceiveLocalization", each.requestId, each.dloc == null
                    ? each.epos.response.osoba.get(0).prijmeni
                    : each.dloc.circularArea == null ? "" : each.dloc.circularArea.get(0).coord.x);
            return true;
        }
    }

    // Only its WSDL is used: the gateway is the one that serves it.
    @WebService(name = "Centrum", serviceName = "CentrumService", portName = "CentrumPort",
        targetNamespace = "http://sms-centrum.example/java")
    public static class Centrum {
        public Vysledek sendSms(@WebParam(name = "requestId") String requestId,
                @WebParam(name = "phoneNumber") String phoneNumber,
                @WebParam(name = "senderNumber") String senderNumber, @WebParam(name = "text") String text,
                @WebParam(name = "mno") Mno mno, @WebParam(name = "smsId") String smsId) {
            return null;
        }

        public Vysledek localizationRequest(@WebParam(name = "requestId") String requestId,
                @WebParam(name = "phoneNumber") String phoneNumber, @WebParam(name = "dtFrom") Date from,
                @WebParam(name = "dtTo") Date to, @WebParam(name = "requesterName") String requesterName,
                @WebParam(name = "smsId") String smsId) {
            return null;
        }

        public VysledekLokalizace getLocalization(@WebParam(name = "requestId") String requestId,
                @WebParam(name = "phoneNumber") String phoneNumber, @WebParam(name = "mno") Mno mno,
                @WebParam(name = "typDat") int typDat) {
            return null;
        }
    }

    public static void main(String[] args) {
        for (var service : List.of(new Centrum(), new Jitka())) {
            var endpoint = args[1].equals("modern")
                ? Endpoint.create("http://java.sun.com/xml/ns/jaxws/2003/05/soap/bindings/HTTP/", service,
                    new AddressingFeature(true, true), new MTOMFeature())
                : Endpoint.create(service);
            endpoint.publish(args[0] + "/" + service.getClass().getSimpleName());
        }
    }
}

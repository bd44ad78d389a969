// A responding service with names of its own. The toolkit writes its WSDL.
package rescue;

import java.nio.file.*;
import java.util.*;
import javax.jws.*;
import javax.xml.ws.Endpoint;

@WebService(serviceName = "VyjezdyService", targetNamespace = "http://vyjezdy.example/")
public class Vyjezdy {
    public enum Slozka { HASICI, ZACHRANKA, POLICIE }
    public static class Misto { public String popis; public Double sirka, delka; }
    public static class Udalost {
        public String idUdalosti, cislo, coSeStalo;
        public int verze;
        public Misto misto;
        public List<Slozka> slozka = new ArrayList<>();
        public List<String> poznamka;
        public boolean storno;
    }

    public synchronized boolean prijmiUdalost(@WebParam(name = "udalost") Udalost event) {
        var services = new StringJoiner(" ");
        for (var each : event.slozka) services.add(List.of("HZS", "ZZS", "PCR").get(each.ordinal()));
        var line = String.join("|", event.cislo, "" + event.verze, event.coSeStalo,
            event.misto == null ? "" : "" + event.misto.sirka, "" + services, "" + event.storno);
        try {
            Files.writeString(Path.of(System.getenv("TAKEN")), line + "\n", StandardOpenOption.APPEND);
        } catch (java.io.IOException error) {
            return false;
        }
        return true;
    }

    public static void main(String[] args) {
        Endpoint.publish(args[0], new Vyjezdy());
    }
}

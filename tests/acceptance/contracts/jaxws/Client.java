import centre.*;
import java.time.ZonedDateTime;
import java.util.*;
import javax.xml.datatype.DatatypeFactory;
import javax.xml.ws.BindingProvider;

// Arguments: URL, login, password, phone, the requestIds of SendSms and LocalizationRequest.
public class Client {
    public static void main(String[] args) throws Exception {
        var centre = new CentrumService().getCentrumPort();
        var context = ((BindingProvider) centre).getRequestContext();
        context.put(BindingProvider.USERNAME_PROPERTY, args[1]);
        context.put(BindingProvider.PASSWORD_PROPERTY, args[2]);
        String phone = args[3], id = UUID.randomUUID().toString();
        var times = DatatypeFactory.newInstance();
        var from = times.newXMLGregorianCalendar(GregorianCalendar.from(ZonedDateTime.now()));
        var to = times.newXMLGregorianCalendar(GregorianCalendar.from(ZonedDateTime.now().plusHours(1)));

        System.out.println(centre.sendSms(args[4], phone, "158", "Už jedeme <&>", Mno.TMOBILE, id).getErrrorCode());
        System.out.println(centre.localizationRequest(args[5], phone, from, to, "PCR", null).getErrrorCode());
        var found = centre.getLocalization(id, phone, Mno.TMOBILE, 3);
        System.out.println(found.getDloc().getCircularArea().get(0).getCoord().getX());
        System.out.println(found.getEpos().getResponse().getOsoba().get(0).getPrijmeni());
    }
}

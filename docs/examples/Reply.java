import static java.util.UUID.randomUUID;

import centre.*;
import javax.xml.ws.BindingProvider;

// Arguments: the gateway's URL, your login, its password, the phone.
public class Reply {
    public static void main(String[] args) {
        var gateway = new SmsCentreHzs().getSmsCentreHzsSoap();
        var context = ((BindingProvider) gateway).getRequestContext();
        context.put(BindingProvider.ENDPOINT_ADDRESS_PROPERTY, args[0]);
        context.put(BindingProvider.USERNAME_PROPERTY, args[1]);
        context.put(BindingProvider.PASSWORD_PROPERTY, args[2]);
        context.put("com.sun.xml.ws.request.timeout", 15000);

        // Keep both with the SMS: a repeat with the same two sends nothing more.
        String requestId = randomUUID().toString(), smsId = randomUUID().toString();
        var result = gateway.sendSms(requestId, args[3], "Pomoc je na cestě.", "O2", smsId, null, null);
        if (result.getErrrorCode() != 0)
            throw new RuntimeException(result.getErrrorCode() + ": " + result.getErrrorDescription());

        var found = gateway.getLocalization(randomUUID().toString(), args[3], "O2", 1);
        for (var circle : found.getDLOC().getCircularArea())
            System.out.printf("%s, %s, %d m%n",
                circle.getCoord().getX(), circle.getCoord().getY(), circle.getRadius());
    }
}

// The police contract's fields alone, as an ASMX service. Mono writes the WSDL files.
using System;
using System.IO;
using System.Linq;
using System.Web.Services;

public enum Mno { O2, TMobile, Vodafone }
public class Vysledek { public Guid RequestId; public int ErrrorCode; public string ErrrorDescription; }
public class Coord { public string X, Y; }
public class Tvar { public DateTime casPrijetiDloc; public Guid IdDlocData; }
public class Polygon : Tvar { public string outerBoundaryIs; public Coord[] LinearRing; }
public class Kruh : Tvar { public Coord coord; public int radius; }
public class Vysec : Tvar { public Coord coord; public int inRadius, outRadius, startAngle, stopAngle; }
public class Dloc { public Polygon[] Polygon; public Kruh[] CircularArea; public Vysec[] CircularArcArea; }
public class Osoba { public string jmeno, prijmeni; public string[] telefon; }
public class Odpoved { public Guid IdEposData; public Osoba[] osoba; }
public class Epos { public Odpoved Response; }
public class Lokalizace { public Guid RequestId, Id; public string PhoneNumber; public Dloc DLOC; public Epos EPOS; }
public class VysledekLokalizace : Vysledek { public Dloc DLOC; public Epos EPOS; }

[WebService(Namespace = "http://jitka.example/asmx/")]
public class Jitka
{
    static Vysledek Store(Guid id, params object[] fields)
    {
        lock (typeof(Jitka))
            File.AppendAllText(Environment.GetEnvironmentVariable("TAKEN"), string.Join("|", fields) + "\n");
        return new Vysledek { RequestId = id };
    }

    [WebMethod]
    public Vysledek ReceiveSms(Guid requestId, Guid fragmentId, string text, string phoneNumber,
        Mno mno, int pocetFragmentu, int cisloFragmentu)
        => Store(requestId, "ReceiveSms", requestId, phoneNumber, mno, cisloFragmentu, pocetFragmentu, text);

    [WebMethod]
    public Vysledek SendSmsStatus(Guid requestId, Guid smsId, Guid smsIdTctv, int pocetFragmentu,
        int status, DateTime statusTime)
        => Store(requestId, "SendSmsStatus", requestId, status);

    [WebMethod]
    public bool ReceiveLocalization(Lokalizace[] incominglocalization)
    {
        foreach (var each in incominglocalization)
            Store(each.Id, "ReceiveLocalization", each.RequestId, each.DLOC != null
                ? each.DLOC.CircularArea?.FirstOrDefault()?.coord.X : each.EPOS.Response.osoba[0].prijmeni);
        return true;
    }
}

// Only its WSDL is used: the gateway is the one that serves it.
[WebService(Namespace = "http://sms-centrum.example/asmx/")]
public class Centrum
{
    [WebMethod]
    public Vysledek SendSms(Guid requestId, string phoneNumber, string senderNumber, string text,
        Mno mno, Guid smsId) => null;

    [WebMethod]
    public Vysledek LocalizationRequest(Guid requestId, string phoneNumber, DateTime dtFrom,
        DateTime dtTo, string requesterName, Guid? smsId) => null;

    [WebMethod]
    public VysledekLokalizace getLocalization(Guid requestId, string phoneNumber, Mno mno, int typDat) => null;
}

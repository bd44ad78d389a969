using System;
using System.Net;

// Arguments: URL, login, password, phone, the requestIds of SendSms and LocalizationRequest.
class Client
{
    static void Main(string[] args)
    {
        var centre = new Centrum { Url = args[0], Credentials = new NetworkCredential(args[1], args[2]) };
        var phone = args[3];
        Console.WriteLine(centre.SendSms(new Guid(args[4]), phone, "158", "Už jedeme <&>", Mno.TMobile,
            Guid.NewGuid()).ErrrorCode);
        Console.WriteLine(centre.LocalizationRequest(new Guid(args[5]), phone, DateTime.Now,
            DateTime.Now.AddHours(1), "PCR", null).ErrrorCode);
        var found = centre.getLocalization(Guid.NewGuid(), phone, Mno.TMobile, 3);
        Console.WriteLine(found.DLOC.CircularArea[0].coord.X);
        Console.WriteLine(found.EPOS.Response.osoba[0].prijmeni);
    }
}

using System;
using System.Net;

// Arguments: the gateway's URL, your login, its password, the phone.
class Reply
{
    static void Main(string[] args)
    {
        var gateway = new SmsCentreHzs {
            Url = args[0],
            Credentials = new NetworkCredential(args[1], args[2]),
            PreAuthenticate = true,
            Timeout = 15000,
        };
        // Keep both with the SMS: a repeat with the same two sends nothing more.
        string requestId = Guid.NewGuid().ToString(), smsId = Guid.NewGuid().ToString();
        var result = gateway.SendSms(requestId, args[3], "Pomoc je na cestě.", "O2", smsId, null, null);
        if (result.ErrrorCode != 0)
            throw new Exception(result.ErrrorCode + ": " + result.ErrrorDescription);

        var found = gateway.getLocalization(Guid.NewGuid().ToString(), args[3], "O2", 1);
        foreach (var circle in found.DLOC?.CircularArea ?? new CircularArea[0])
            Console.WriteLine(circle.coord.x + ", " + circle.coord.y + ", " + circle.radius + " m");
    }
}

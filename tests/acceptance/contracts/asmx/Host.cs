// Serves the current folder by Mono's ASP.NET, since Debian's xsp4 does not start on its Mono.
using System;
using System.IO;
using System.Net;
using System.Web;
using System.Web.Hosting;

// Argument: the URL to listen at.
public class Host : MarshalByRefObject
{
    static void Main(string[] args)
    {
        var host = ApplicationHost.CreateApplicationHost(typeof(Host), "/", Environment.CurrentDirectory + "/");
        ((Host)host).Serve(args[0]);
    }

    public void Serve(string url)
    {
        var listener = new HttpListener { Prefixes = { url } };
        listener.Start();
        while (true) HttpRuntime.ProcessRequest(new Exchange(listener.GetContext()));
    }

    class Exchange : SimpleWorkerRequest
    {
        readonly HttpListenerContext http;
        readonly MemoryStream body = new MemoryStream();

        public Exchange(HttpListenerContext http)
            : base(http.Request.Url.AbsolutePath.TrimStart('/'), http.Request.Url.Query.TrimStart('?'), null)
        {
            this.http = http;
            http.Request.InputStream.CopyTo(body);
        }

        public override string GetHttpVerbName() => http.Request.HttpMethod;
        public override int GetLocalPort() => http.Request.Url.Port;
        public override byte[] GetPreloadedEntityBody() => body.ToArray();
        public override bool IsEntireEntityBodyIsPreloaded() => true;
        public override string GetKnownRequestHeader(int index) => http.Request.Headers[GetKnownRequestHeaderName(index)];
        public override string[][] GetUnknownRequestHeaders()
            => new[] { new[] { "SOAPAction", http.Request.Headers["SOAPAction"] ?? "" } };
        public override void SendStatus(int code, string text) => http.Response.StatusCode = code;
        public override void SendUnknownResponseHeader(string name, string value)
        {
            if (name == "Content-Type") http.Response.ContentType = value;
        }
        public override void SendKnownResponseHeader(int index, string value)
            => SendUnknownResponseHeader(GetKnownResponseHeaderName(index), value);
        public override void SendResponseFromMemory(byte[] data, int length) => http.Response.OutputStream.Write(data, 0, length);
        public override void EndOfRequest() => http.Response.Close();
    }
}

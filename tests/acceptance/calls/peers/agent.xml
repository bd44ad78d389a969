<?xml version="1.0" encoding="ISO-8859-1"?>
<!-- An agent for sipp. The variable `does` says whether it rings, answers or refuses. -->
<scenario name="agent">
  <Global variables="does"/>
  <recv request="INVITE" rrs="true">
    <action>
      <ereg regexp=".*" search_in="hdr" header="X-Sms-Session:" assign_to="session"/>
      <ereg regexp=".*" search_in="hdr" header="User-to-User:" assign_to="uui"/>
      <ereg regexp=".*" search_in="hdr" header="CSeq:" assign_to="cseq"/>
      <ereg regexp=".*" search_in="hdr" header="From:" assign_to="caller"/>
      <ereg regexp=".*" search_in="hdr" header="To:" assign_to="called"/>
      <ereg regexp="sip:[0-9@.:]*" search_in="hdr" header="Contact:" assign_to="contact"/>
      <ereg regexp="Via:([^&#13;]*)&#13;&#10;Via:([^&#13;]*)" search_in="msg" assign_to="vias,proxy,origin"/>
      <ereg regexp="answers" search_in="var" variable="does" assign_to="answers"/>
      <ereg regexp="486" search_in="var" variable="does" assign_to="busy"/>
      <ereg regexp="503" search_in="var" variable="does" assign_to="broken"/>
      <log message="GOT [$session] [$uui]"/>
    </action>
  </recv>
  <Reference variables="vias"/>
  <nop next="answer" test="answers"/>
  <nop next="busy" test="busy"/>
  <nop next="broken" test="broken"/>

  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=agent[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <recv request="CANCEL"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=agent[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send next="refused"><![CDATA[
    SIP/2.0 487 Request Terminated
    Via:[$proxy]
    Via:[$origin]
    [last_From:]
    [last_To:];tag=agent[call_number]
    [last_Call-ID:]
    CSeq:[$cseq]
    Content-Length: 0
  ]]></send>

  <label id="busy"/>
  <send next="refused"><![CDATA[
    SIP/2.0 486 Busy Here
    [last_Via:]
    [last_From:]
    [last_To:];tag=agent[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <label id="broken"/>
  <send><![CDATA[
    SIP/2.0 503 Service Unavailable
    [last_Via:]
    [last_From:]
    [last_To:];tag=agent[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <label id="refused"/>
  <recv request="ACK" next="end"/>

  <label id="answer"/>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=agent[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:agent@[local_ip]:[local_port];transport=UDP>
    P-Asserted-Identity: "Dispatcher" <sip:5001@[local_ip]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 9 RTP/AVP 8
    a=inactive
  ]]></send>
  <recv request="ACK"/>

  <!-- The test orders a transfer by a MESSAGE. It reaches the gateway as a new identity. -->
  <recv request="BYE" optional="true" next="hung_up"/>
  <recv request="MESSAGE"/>
  <send retrans="500"><![CDATA[
    INVITE [$contact] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From:[$called];tag=agent[call_number]
    To:[$caller]
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Max-Forwards: 70
    Contact: <sip:agent@[local_ip]:[local_port]>
    P-Asserted-Identity: <tel:5003>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 2 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 9 RTP/AVP 8
    a=sendrecv
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
  <send><![CDATA[
    ACK [$contact] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From:[$called];tag=agent[call_number]
    To:[$caller]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv request="BYE"/>

  <label id="hung_up"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <label id="end"/>
</scenario>

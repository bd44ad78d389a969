from gateway.store.tables import InboundFragment, InboundSms, Node


def test_records_come_back_as_they_went_in_and_in_order(start):
    rig = start("PCR", workers=0)
    awkward = "'\"\\x00 \\u0000 {a,b} :name %s 🙏\n"
    with rig.deployment.step() as step:
        common = {"operator": "O2", "receiver": "158", "reference": None, "sent_at": None}
        sms = InboundSms(
            **common, phone=awkward, fragment_count=3, missing=[2, 3], received_at=step.now
        )
        fragments = [
            InboundFragment(
                sms_id=sms.id,
                number=number,
                coding="binary",
                data=data,
                raw=data[::-1],
                received_at=step.now,
                duplicate=False,
            )
            for number, data in enumerate([bytes(range(256)), b"", b"\\x00"])
        ]
        links = {awkward: [1.5, None, {"up": True}]}
        node = Node(name="", version="null", started_at=step.now, seen_at=step.now, links=links)
        for record in (*fragments, sms, node):
            step.add(record)
    for records in (fragments, [sms], [node]):
        names = records[0].inserted
        stored = rig.stored(type(records[0]))
        assert [[getattr(each, name) for name in names] for each in stored] == [
            [getattr(each, name) for name in names] for each in records
        ]

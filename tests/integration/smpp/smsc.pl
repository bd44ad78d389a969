# An SMS centre on Net::SMPP for one bind. It prints its port, then a line for each PDU it reads.
use strict;
use warnings;
use Net::SMPP;

$| = 1;
alarm 30;
my $listener = Net::SMPP->new_listen('127.0.0.1', port => 0, async => 1) or die "listen: $!";
print $listener->sockport, "\n";
my $link = $listener->accept or die "accept: $!";
my @phone = (
    source_addr => '420601000001', source_addr_ton => 1, source_addr_npi => 1,
    destination_addr => '158', async => 1,
);

while (my $pdu = $link->read_pdu) {
    my $command = Net::SMPP::pdu_tab->{$pdu->{cmd}}{cmd};
    my @fields = ($pdu->{status});
    if ($command eq 'bind_transceiver') {
        @fields = @$pdu{qw(system_id password interface_version)};
        $link->bind_transceiver_resp(seq => $pdu->{seq}, system_id => 'perl');
        $link->deliver_sm(@phone, esm_class => 0x40, data_coding => 8,
            short_message => pack('H*', '060804123402010048006f'));
        $link->data_sm(@phone, data_coding => 8, message_payload => pack('H*', '015900ed'),
            sar_msg_ref_num => pack('n', 0x1234), sar_total_segments => pack('C', 2),
            sar_segment_seqnum => pack('C', 2));
        $link->enquire_link(async => 1);
    } elsif ($command eq 'submit_sm') {
        @fields = @$pdu{qw(source_addr destination_addr dest_addr_ton registered_delivery data_coding)};
        push @fields, unpack('H*', $pdu->{short_message});
        $link->submit_sm_resp(seq => $pdu->{seq}, message_id => '00FF');
        $link->deliver_sm(@phone, esm_class => 4,
            short_message => 'id:255 done date:2601311705 stat:DELIVRD err:000 text:');
    } elsif ($command eq 'unbind') {
        $link->unbind_resp(seq => $pdu->{seq});
    }
    print "$command @fields\n";
    last if $command eq 'unbind';
}

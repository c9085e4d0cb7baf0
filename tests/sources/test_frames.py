"""Plain MQTT frames are taken out of the stream, and all others reach the client unchanged."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

from streamhrv.sources.mqtt.frames import Sieve, plain_frame

PING_ANSWER = b"\xd0\x00"
WITH_QOS_1 = b"\x32\x07\x00\x01t\x00\x09hi"
_payloads = st.binary(max_size=20) | st.sampled_from([124, 125, 16_381, 70_000]).map(bytes)
_messages = st.tuples(st.text("ab/ü", min_size=1, max_size=300), _payloads, st.booleans())


def framed(topic, payload, is_retained):
    frame = plain_frame(topic, payload)
    return bytes([frame[0] | is_retained]) + frame[1:]


def sifted(stream, sizes):
    """What is received, and each byte that passes, in order. The socket gives `sizes` in turn."""
    got, sizes, unread = [], itertools.cycle(sizes), bytearray(stream)

    def read_socket(most):
        data = bytes(unread[: min(most, next(sizes))])
        del unread[: len(data)]
        return data

    sieve = Sieve(read_socket, lambda *message: got.append(message))
    while True:
        sieve.begin_pass()
        try:
            while data := sieve.read(3):
                got += data
        except BlockingIOError:
            assert sieve.is_dry
        else:
            return got


def test_a_frame_is_laid_out_as_the_standard_says():
    assert plain_frame("a/b", b"hi") == b"\x30\x07\x00\x03a/bhi"
    assert plain_frame("a", bytes(318))[:3] == bytes([0x30, 193, 2])  # its example, 321


@given(
    st.lists(_messages | st.sampled_from([PING_ANSWER, WITH_QOS_1]), max_size=8),
    st.lists(st.sampled_from([1, 2, 7, 100]), max_size=4),
)
def test_any_stream_cut_anywhere_comes_out_whole_and_in_order(sent, sizes):
    stream = b"".join(each if isinstance(each, bytes) else framed(*each) for each in sent)
    expected = [part for each in sent for part in (each if isinstance(each, bytes) else [each])]
    assert sifted(stream, [*sizes, 5000]) == expected


def test_a_frame_without_a_length_or_a_topic_is_left_to_the_client():
    for broken in (b"\x30\xff\xff\xff\xff\x01", b"\x30\x00"):
        assert bytes(sifted(broken, [100])) == broken

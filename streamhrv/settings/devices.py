"""Settings of the live transports."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from streamhrv.settings.section import Section


class LslSettings(Section, frozen=True):
    subjects: Annotated[
        dict[str, str],
        Meta(description="Stream name to subject: joins a belt or markers to the right ECG."),
    ] = msgspec.field(default_factory=dict)


class TopicMapping(Section, frozen=True):
    """How to read the messages of a device that does not speak our JSON."""

    topic: Annotated[
        str, Meta(min_length=1, description="A topic filter; `{subject}` stands for one level.")
    ]
    subject: Annotated[str, Meta(description="The subject, if the topic does not name it.")] = ""
    signal: Annotated[str, Meta(description="The kind of signal, as our own topics end.")] = "ecg"
    column: Annotated[
        str, Meta(description="For load or gas sent as one number, which it is, such as `power_w`.")
    ] = ""
    payload: Annotated[
        Literal["json", "numbers", "int16", "uint16", "int32", "float32"],
        Meta(description="JSON, numbers as text, or packed binary samples."),
    ] = "json"
    big_endian: Annotated[bool, Meta(description="The byte order of packed samples.")] = False
    leads: Annotated[int, Meta(ge=1, le=16, description="Interleaved ECG leads.")] = 1
    fs: Annotated[
        Annotated[float, Meta(ge=1, le=20000)] | None,
        Meta(description="The rate in Hz, if the messages do not say."),
    ] = None
    unit: Annotated[
        str, Meta(description="The unit after scaling (mV, uV, V, counts; ms, s), likewise.")
    ] = ""
    gain: Annotated[
        float, Meta(ge=-1e12, le=1e12, description="A value is (sample - offset) × gain.")
    ] = 1.0
    offset: Annotated[float, Meta(ge=-1e12, le=1e12, description="The sample at zero.")] = 0.0
    samples_key: Annotated[str, Meta(description="The JSON key of the samples.")] = "samples"
    seq_key: Annotated[str, Meta(description="The key of the message counter.")] = "seq"
    time_key: Annotated[str, Meta(description="The key of the sender's time.")] = "t"
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns"], Meta(description="The unit of the sender's time.")
    ] = "s"
    fs_key: Annotated[str, Meta(description="The key of the rate.")] = "fs"
    unit_key: Annotated[str, Meta(description="The key of the unit.")] = "unit"


class MqttSettings(Section, frozen=True):
    topics: Annotated[
        tuple[str, ...],
        Meta(description="Filters for our own JSON, on topics ending in `<subject>/<signal>`."),
    ] = ("streamhrv/in/+/+",)
    map: Annotated[
        tuple[TopicMapping, ...],
        Meta(description="Other topics and payloads, each a `[[mqtt.map]]` table."),
    ] = ()
    out_prefix: Annotated[
        str, Meta(description="Results go to `<prefix>/<subject>/...`; empty sends none.")
    ] = "streamhrv/out"
    qos: Annotated[int, Meta(ge=0, le=2, description="The subscriptions' quality of service.")] = 0
    username: Annotated[str, Meta(description="The user name, unless the URL has one.")] = ""
    password_env: Annotated[
        str, Meta(description="The environment variable that holds the password.")
    ] = "STREAMHRV_MQTT_PASSWORD"
    ca_file: Annotated[
        str, Meta(description="With `mqtts://`, certificates to trust in place of the system's.")
    ] = ""
    cert_file: Annotated[str, Meta(description="A client certificate, if the broker asks.")] = ""
    key_file: Annotated[str, Meta(description="Its key, if that is in a separate file.")] = ""

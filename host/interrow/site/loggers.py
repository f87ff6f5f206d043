"""The [[logger]] and [mqtt] sections, which describe the loggers and their broker.

A device's own settings are not checked here. `interrow.deploy.devices` checks them against the
declaration in the device's driver.
"""

from typing import Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, field_validator, model_validator

from interrow.site.section import ColumnName, Identifier, Section

BoardName = Literal["pico2w", "picow", "esp32s3"]


class BrokerAddress(NamedTuple):
    """The host and port of an MQTT broker, and whether it uses TLS."""

    host: str
    port: int
    tls: bool = False

    @classmethod
    def from_url(cls, url: str) -> "BrokerAddress":
        """Parse an mqtt:// or mqtts:// URL, and raise ValueError if it cannot be used."""
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:
            parts, port = urlsplit(""), None
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or parts.path.strip("/"):
            raise ValueError("must be like mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
        if parts.username is not None:
            raise ValueError("must not hold a user name or password")
        tls = parts.scheme == "mqtts"
        return cls(parts.hostname, port or (8883 if tls else 1883), tls)


class Mqtt(Section):
    """The MQTT broker to which the loggers send their records."""

    broker: str = Field(
        description='The broker\'s address, as `"mqtt://HOST:PORT"`, or `"mqtts://HOST:PORT"` '
        "for TLS. The port defaults to 1883, or 8883 with TLS. The host must be an IPv4 address "
        "or a name in DNS, because loggers cannot resolve `.local` names. The address may not "
        "hold a user name or password."
    )
    authority: str | None = Field(
        None,
        description="The path of the certificate, in PEM or DER form, that signed the broker's "
        "certificate. Loggers trust no other. It is required with TLS, and not allowed without. "
        "To check the certificate's dates, each logger needs a `ds3231` or `gps` device.",
    )

    @field_validator("broker")
    @classmethod
    def _check_broker(cls, url: str) -> str:
        BrokerAddress.from_url(url)
        return url

    @model_validator(mode="after")
    def _check_authority(self) -> Self:
        if BrokerAddress.from_url(self.broker).tls != (self.authority is not None):
            raise ValueError(
                "needs both or neither of an mqtts:// broker and authority, "
                "the file of the certificate that signed the broker's"
            )
        return self


class Device(Section):
    """One bus, converter, sensor or relay. Each type also takes settings of its own."""

    model_config = ConfigDict(extra="allow")

    type: str = Field(description='The type of device, such as `"thermocouple"`.')
    on: str | None = Field(
        None,
        description="The name of the bus, converter or multiplexer that the device is connected "
        "to. You may leave it out if only one would fit, and must leave it out for a device that "
        "is wired to the board itself.",
    )
    every: int | None = Field(
        None,
        ge=1,
        description="The time between this sensor's samples, in seconds. It must be a multiple of "
        "the logger's `sample` that divides its `interval`, and on one bus each must be a "
        "multiple of the shortest. Without it, SDI-12 sensors, the GPS and the battery are read "
        "every 60 seconds, and other sensors at every sample.",
    )
    columns: dict[str, ColumnName] | None = Field(
        None,
        description="The outputs to log, each with its variable's name, as in `{ water = "
        '"SWC_1_1_1" }`. Without it, the device\'s main outputs are logged under their usual '
        "names.",
    )


class Logger(Section):
    """One logger: its board, its timing, its network and its devices."""

    id: Identifier = Field(description="A name that no other logger of this site has.")
    board: BoardName = Field(
        "pico2w",
        description='The microcontroller board. The Raspberry Pi Pico 2 W (`"pico2w"`) and the '
        'ESP32-S3 (`"esp32s3"`) can log up to 100 variables, and decide irrigation for up to '
        '2,200 zones. The Pico W (`"picow"`) can log 24 variables, and can decide only for a '
        "fixed infrared thermometer that sees no soil.",
    )
    sample: int = Field(
        6,
        ge=1,
        le=3600,
        description="The time between samples, in seconds. It must divide `interval` evenly.",
    )
    interval: int = Field(
        900,
        ge=60,
        le=3600,
        description="The time that each record covers, in seconds. It must divide an hour evenly.",
    )
    wifi: str | None = Field(
        None,
        min_length=1,
        max_length=32,
        description="The name of the Wi-Fi network. Without it, the logger sends nothing, and you "
        "collect its records over USB with `interrow logger pull`.",
    )
    username: str | None = Field(
        None,
        min_length=1,
        max_length=128,
        description="The user name with which the logger signs in to the broker. Without it, the "
        "logger gives none.",
    )
    send_every: int | None = Field(
        None,
        ge=60,
        le=86400,
        description="The time between transmissions, in seconds, with the radio off in between. "
        "It needs `wifi`, and must be a multiple of `interval`. Without it, the logger stays "
        "connected.",
    )
    sleep: bool = Field(
        False,
        description="Whether the board goes into light sleep between samples, to save power. "
        "Sleep needs a `ds3231` clock and, if there is Wi-Fi, `send_every`. It cannot be used "
        "with devices that count pulses, and it may stop the USB connection.",
    )
    journal_kb: int | None = Field(
        None,
        ge=32,
        le=16000,
        description="The most flash memory that the journal of records may take, in kB. Without "
        "it, the journal may use all the free flash.",
    )
    low_battery: float | None = Field(
        None,
        gt=0,
        le=60,
        description="The voltage of the `BATTERY` column below which the live service raises an "
        "alert. Without it, there is no such alert.",
    )
    pairs: dict[ColumnName, list[ColumnName]] = Field(
        {},
        description="Pairs of infrared thermometers whose mean is logged under a new name, as in "
        '`{ T_CANOPY = ["T_CANOPY_1", "T_CANOPY_2"] }`. The mean is rejected in an interval where '
        "the two are more than 1 °C apart. If one has no reading, the value of the other is "
        "logged. The mean carries the flags of both.",
    )
    devices: dict[Identifier, Device] = Field(
        min_length=1,
        description="The devices, each under a name of your choice. List a bus or converter "
        "before the devices that are connected to it.",
    )

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if 3600 % self.interval:
            raise ValueError("needs an interval (seconds) that divides an hour, such as 900")
        if self.interval % self.sample:
            raise ValueError("needs a sample step (seconds) that divides its interval, such as 6")
        return self

"""[[logger]] and [mqtt]. `interrow.logger` checks each device against its driver."""

from typing import Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, field_validator, model_validator

from interrow.site.section import ColumnName, Identifier, Section

BoardName = Literal["pico2w", "picow", "esp32s3"]


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool = False

    @classmethod
    def from_url(cls, url: str) -> "BrokerAddress":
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
    broker: str
    authority: str | None = None

    @field_validator("broker")
    @classmethod
    def _parse(cls, url: str) -> str:
        BrokerAddress.from_url(url)
        return url

    @model_validator(mode="after")
    def _pin_an_authority(self) -> Self:
        if BrokerAddress.from_url(self.broker).tls != (self.authority is not None):
            raise ValueError(
                "needs both or neither of an mqtts:// broker and authority, "
                "the file of the certificate that signed the broker's"
            )
        return self


class Device(Section):
    model_config = ConfigDict(extra="allow")

    type: str
    on: str | None = None
    every: int | None = Field(None, ge=1)
    columns: dict[str, ColumnName] | None = None


class Logger(Section):
    id: Identifier
    board: BoardName = "pico2w"
    sample: int = Field(6, ge=1, le=3600)
    interval: int = Field(900, ge=60, le=3600)
    wifi: str | None = Field(None, min_length=1, max_length=32)
    username: str | None = Field(None, min_length=1, max_length=128)
    send_every: int | None = Field(None, ge=60, le=86400)
    sleep: bool = False
    journal_kb: int | None = Field(None, ge=32, le=16000)
    low_battery: float | None = Field(None, gt=0, le=60)
    pairs: dict[ColumnName, list[ColumnName]] = {}
    devices: dict[Identifier, Device] = Field(min_length=1)

    @model_validator(mode="after")
    def _divide_evenly(self) -> Self:
        if 3600 % self.interval:
            raise ValueError("needs an interval (seconds) that divides an hour, such as 900")
        if self.interval % self.sample:
            raise ValueError("needs a sample step (seconds) that divides its interval, such as 6")
        return self

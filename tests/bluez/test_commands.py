"""`sws scan`, `doctor`, `sync` and `headband`."""

import csv

from bumble import core, hci
from bumble.controller import Controller
from bumble.device import Device
from bumble.host import Host
from bumble.transport.common import AsyncPipeSink

SERVICE = core.UUID("53570001-8d3c-4f6b-9a27-c1e5b04d72f9")


async def advertise(link, address, name, service):
    controller = Controller(address, link=link)
    device = Device(address=hci.Address(address), host=Host(controller, AsyncPipeSink(controller)))
    await device.power_on()
    fields = core.AdvertisingData.Type
    data = [
        (fields.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS, bytes(service)),
        (fields.COMPLETE_LOCAL_NAME, name),
    ]
    await device.start_advertising(
        advertising_data=bytes(core.AdvertisingData(data)), advertising_interval_min=100
    )


def test_the_doctor_follows_a_computer_from_no_bluetooth_to_a_good_signal(room):
    assert "Install BlueZ" in room.sws("doctor", succeeds=False).stdout
    bluez = room.start_bluez()
    assert "no Bluetooth adapter" in room.sws("doctor", succeeds=False).stdout
    room.do(bluez.plug_in())
    room.do(bluez.power(False))
    assert "bluetoothctl power on" in room.sws("doctor", succeeds=False).stdout
    room.do(bluez.power(True))
    room.add_headband("--stage", "N2")
    passed = [line.split()[1] for line in room.sws("doctor").stdout.splitlines() if line.startswith("ok")]
    assert {"folder", "adapter", "device", "battery", "impedance", "noise"} <= set(passed)


def test_a_scan_lists_only_headbands_and_two_are_never_guessed_between(room, bluez):
    room.do(advertise(room.link, "F0:00:00:00:00:0A", b"sw-A", SERVICE))
    room.do(advertise(room.link, "F0:00:00:00:00:0B", b"sw-\x1bB", SERVICE))
    room.do(advertise(room.link, "F0:00:00:00:00:0C", b"lamp", core.UUID("00" * 16)))
    listed = room.sws("scan", "--seconds", "3", "--only", "bluetooth,serial").stdout
    assert "ble:sw-A" in listed and "ble:sw- B" in listed and "lamp" not in listed
    assert "several headbands" in room.sws("headband", "status", succeeds=False).stderr


def test_a_night_is_downloaded_once_at_the_smallest_mtu_and_a_stranger_is_refused(room, bluez):
    bluez.mtu = 23
    room.add_headband("--slept", "3", "--stage", "N3")
    [night] = room.sws("sync").stdout.splitlines()
    with (room.folder / night / "hypnogram.csv").open() as file:
        assert [row["onset_s"] for row in csv.DictReader(file)] == [str(30 * epoch) for epoch in range(6)]
    assert "Deep sleep" in (room.folder / night / "report.html").read_text()
    assert room.sws("sync", "--all").stdout == ""
    assert bluez.pairings == 1

    room.do(bluez.plug_in("F0:00:00:00:00:02"))
    assert "Press its button" in room.sws("sync", succeeds=False).stderr


def test_a_night_alone_and_the_alarm_over_a_cable(room):
    source = ["--source", f"serial:{room.add_headband()}"]

    def status():
        return dict(
            line.split(maxsplit=1) for line in room.sws("headband", "status", *source).stdout.splitlines()
        )

    room.sws("headband", "alarm", "06:30-07:00", *source)
    room.sws("headband", "start", "--sham", "--volume", "0.2", *source)
    running = status()
    assert (running["Alarm"], running["Mode"]) == ("06:30-07:00", "running a night alone")
    assert running["Stimulation"].endswith("volume 0.2, sham")
    assert room.sws("sync", *source).stdout == ""
    assert "during a night" in room.sws("sync", "--erase", *source, succeeds=False).stderr

    room.sws("headband", "stop", *source)
    room.sws("headband", "alarm-off", *source)
    assert status()["Alarm"] == "off"
    [night] = room.sws("sync", "--erase", *source).stdout.splitlines()
    assert "sham" in (room.folder / night / "events.csv").read_text()
    assert room.sws("sync", "--all", "--out", "other", *source).stdout == ""


def test_a_settings_file_is_honoured_at_the_smallest_mtu_or_its_key_is_named(room, bluez):
    bluez.mtu = 23
    room.add_headband()
    gentle = room.folder / "gentle.toml"
    gentle.write_text("[loop.limits]\nmax_level = 0.8")
    assert (
        "loop.limits.max_level" in room.sws("headband", "start", "--settings", gentle, succeeds=False).stderr
    )
    gentle.write_text(
        "channel = 2\n[loop]\ngate.epochs = 6\nlimits = { max_level = 0.05, pulses_per_night = 10 }"
    )
    room.sws("headband", "start", "--settings", gentle)
    rows = dict(line.split(maxsplit=1) for line in room.sws("headband", "status").stdout.splitlines())
    assert (rows["Channel"], rows["Also"]) == ("2", "loop.gate.epochs = 6")
    assert rows["Limits"] == "level 0.05, 40 pulses a minute, 10 a night"
    assert rows["Sound"].startswith("silent (")

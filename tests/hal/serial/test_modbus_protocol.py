from hypothesis import given, settings
from hypothesis import strategies as st

from hal.serial.modbus.address import Address
from hal.serial.modbus.frames import MAX_FRAME_BYTES, Frames
from hal.serial.modbus.registers import RegisterMap
from hal.serial.settings import ModbusUnit

ANSWER = bytes.fromhex("11 03 06 AE41 5652 4340 49AD")  # unit 17 gives three holding registers
SIGNAL = {"id": "a", "confirm": 30001, "request": 40001}


def image(values):
    return {Address.parse(address).cell: value for address, value in values.items()}


def test_a_loop_is_read_in_either_word_order():
    loop = {"id": "a", "count": 40010, "presence": 10002, "faults": [10001, "40012.3"]}
    cells = image({40010: 1, 40011: 2, 40012: 0b0111, 10001: 0, 10002: 1})
    high, low = (
        RegisterMap(ModbusUnit(unit=1, loops=[loop], word_order=order))
        for order in ("high-first", "low-first")
    )
    assert high.decode_loop("a", cells) == {"count": 0x10002, "occupied": True, "fault": False}
    assert low.decode_loop("a", cells)["count"] == 0x20001
    assert high.decode_loop("a", cells | image({40012: 0b1000}))["fault"]


def test_the_signal_blocks_are_as_documented():
    registers = RegisterMap(ModbusUnit(unit=1, signal=SIGNAL))
    confirm = image(dict(enumerate([1, 1, 3, 7, 0, 0, 1, 464], 30001)))
    state = {"stage": 1, "changing": True, "mode": "flash"}
    assert registers.decode_confirm(confirm) == (7, 66.0, state)
    request = {"version": 1, "boot": 7, "sequence": 2**48 + 5, "valid_until_s": 66.0, "stage": None}
    words = [0xFFFF, 7, 0, 0, 1, 464, 1, 0, 0, 5]
    assert registers.encode_request(request) == words
    assert registers.decode_request(words) == request


def test_reads_split_no_number_and_bridge_no_gap():
    loops = [{"id": str(first), "count": first} for first in (40001, 40003, 40005, 40008)]
    reads = RegisterMap(ModbusUnit(unit=1, loops=loops, max_registers=5)).reads()
    assert [(cells[0].offset, len(cells)) for cells in reads] == [(0, 4), (4, 2), (7, 2)]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.binary(max_size=60), st.integers(0, len(ANSWER) - 1), st.booleans())
def test_a_frame_is_found_in_any_noise(noise, cut, is_device):
    Frames(is_device).feed(noise * 9)
    frames = Frames(is_device=False)
    found = frames.feed(noise + ANSWER[:cut]) + frames.feed(ANSWER[cut:] + noise)
    assert [(f.dev_id, f.registers) for f in found] == [(17, [0xAE41, 0x5652, 0x4340])]


def test_a_damaged_frame_is_not_read_or_kept():
    frames = Frames(is_device=False)
    for place in range(len(ANSWER)):
        damaged = ANSWER[:place] + bytes([ANSWER[place] ^ 4]) + ANSWER[place + 1 :]
        assert frames.feed(damaged * 5) == []
    assert len(frames.discard()) <= MAX_FRAME_BYTES

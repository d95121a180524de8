"""RTU frames, built and decoded by pymodbus.

Its serial client is not used: it waits on `in_waiting`, which a socket:// port does not give.
"""

import struct

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from hal.serial.modbus.address import Table

MAX_FRAME_BYTES = 256
CRC_BYTES = 2

READS: dict[Table, tuple[type[ModbusPDU], type[ModbusPDU]]] = {
    Table.COILS: (bit_message.ReadCoilsRequest, bit_message.ReadCoilsResponse),
    Table.DISCRETE_INPUTS: (
        bit_message.ReadDiscreteInputsRequest,
        bit_message.ReadDiscreteInputsResponse,
    ),
    Table.INPUT_REGISTERS: (
        register_message.ReadInputRegistersRequest,
        register_message.ReadInputRegistersResponse,
    ),
    Table.HOLDING_REGISTERS: (
        register_message.ReadHoldingRegistersRequest,
        register_message.ReadHoldingRegistersResponse,
    ),
}
"""The query and the answer that read each table."""


class Frames:
    """Finds frames in a stream by their length and CRC: gaps do not survive USB or TCP."""

    def __init__(self, is_device: bool) -> None:
        self._decoder = DecodePDU(is_device)
        self._framer = FramerRTU(self._decoder)
        self._unread = b""

    def build(self, message: ModbusPDU) -> bytes:
        return self._framer.buildFrame(message)

    def discard(self) -> bytes:
        """Forget, and return, what has not made a frame."""
        unread, self._unread = self._unread, b""
        return unread

    def feed(self, data: bytes) -> list[ModbusPDU]:
        """The frames that are now whole, whatever noise lies before or between them."""
        stream, messages = self._unread + data, []
        start = used = 0
        while start + FramerRTU.MIN_SIZE <= len(stream):
            if found := self._frame(stream[start : start + MAX_FRAME_BYTES]):
                messages.append(found[0])
                start = used = start + found[1]
            else:
                start += 1
        self._unread = stream[used:][-MAX_FRAME_BYTES:]
        return messages

    def _frame(self, data: bytes) -> tuple[ModbusPDU, int] | None:
        try:
            size = self._decoder.calculateRtuFrameSize(data)
            body, crc = data[: size - CRC_BYTES], data[size - CRC_BYTES : size]
            if not 0 < size <= len(data) or not FramerRTU.check_CRC(body, int.from_bytes(crc)):
                return None
            message = self._decoder.decode(body[1:])
        except (ModbusException, LookupError, struct.error):
            return None
        message.dev_id = body[0]
        return message, size
